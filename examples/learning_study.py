"""Kim (2011): the learning effect over a Burr hazard on the NTDS data, as printed and in its sound form."""

import srgm_symbolic as srgm

# The paper multiplies the times by 1e-4, and holds the Burr shape c at 1.
data = srgm.FailureData.from_times(srgm.read_data("ntds").times * 1e-4)
burr = srgm.model("burr").fix(c=1)

printed_k = [1.005806, 1.004303, 1.007802, 1.008703, 1.007097, 1.010501, 1.011605, 1.014906, 1.024702]
print(srgm.algebraic_learning(burr, data, {"k": printed_k}), end="\n\n")

print(srgm.learning_sweep(burr, data))
