"""When to release the NTDS software, and how that changes with the warranty and the price of testing."""

import srgm_symbolic as srgm

terms = {
    "setup_cost": 1000,
    "test_cost": 10,
    "failure_cost": 3000,
    "discount": 0.001,
    "warranty": 50,
    "mission": 10,
    "reliability": 0.9,
}
ranking = srgm.rank(srgm.read_data("ntds"), ["delayed-s-shaped", "goel-okumoto", "weibull"])
print(srgm.release(ranking, **terms), end="\n\n")
print(srgm.release_table(ranking, sweep={"warranty": [10, 50, 100], "test_cost": [1, 10, 40]}, **terms))
