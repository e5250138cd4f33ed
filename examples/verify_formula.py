"""Check a mean value function as a paper prints it, and then with a slip."""

import srgm_symbolic as srgm

print(srgm.verify("delayed-s-shaped", "mean_value", r"\theta [1 - (1 + b t) e^{-b t}]").verdict)

slipped = srgm.verify("delayed-s-shaped", "mean_value", r"\theta (1 + b t) e^{-b t}")
print(slipped)
