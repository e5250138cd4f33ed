"""Yang (2014): the Rayleigh model against two regressions of the failure number on time."""

import srgm_symbolic as srgm

data = srgm.FailureData.from_times(10 * srgm.read_data("hayakawa-telfar").times)
ranking = srgm.rank(data, ["rayleigh"])

print(f"Laplace factor {srgm.trend(data).laplace:.2f}. Rayleigh: {ranking.recommended.parameters}\n")
print(srgm.baselines(ranking), end="\n\n")
print(srgm.regression("weighted-linear", data))
