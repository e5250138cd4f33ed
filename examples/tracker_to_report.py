"""From a bug tracker's export to a release date and a page for the manager."""

from pathlib import Path

import srgm_symbolic as srgm

data = srgm.read_data(Path(__file__).with_name("tracker_export.csv"), start="2026-01-05", end="2026-04-26")
print(data.reading)

# A day of testing costs 800, a failure in the 180 days of warranty 15,000, and 19 days in 20 must be clean.
report = srgm.report(data, test_cost=800, failure_cost=15_000, warranty=180, mission=1, reliability=0.95)
print(report.release)
report.save("report.html")
