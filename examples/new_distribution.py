"""Declare a lifetime law that is not in the catalogue, and see whether it beats the usual ones."""

import srgm_symbolic as srgm

mine = srgm.Model.from_cdf("(1 - exp(-b*t))^a", name="generalised-exponential")
print(mine.intensity)
print(srgm.rank(srgm.read_data("ntds"), [mine, "goel-okumoto", "weibull"]))
