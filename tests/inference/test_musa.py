import csv

import pytest
from sweeps import sweep

import srgm_symbolic as srgm

SYSTEMS = "ss1a ss1b ss1c ss2 ss3 ss4 sys1 sys2 sys3 sys4 sys5 sys6 sys14c sys17 sys27 sys40"
STATUSES = {"interior": ["converged"], "edge": ["no_finite_mle"], "flat": ["converged", "no_finite_mle"]}


@pytest.mark.parametrize(
    "name", sweep([system + suffix for system in SYSTEMS.split() for suffix in ("", "g")], every=3)
)
def test_every_reference_optimum_is_reached_and_confirmed(shared, name):
    data = srgm.read_data(shared / f"data/musa/{name}.csv")
    with open(shared / "reference/musa_optima.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["data"] == name]
    assert len(rows) == 11
    for row in rows:
        fit, reference = srgm.fit(row["model"], data), float(row["log_likelihood"])
        assert fit.status in STATUSES[row["optimum"]], row
        assert fit.log_likelihood > reference - (2e-6 if row["optimum"] == "interior" else 1e-4), row
        # The reference is rounded to six decimals, so only a value beyond that is above it.
        if fit.log_likelihood > reference + 1e-6:
            assert float(fit.check().log_likelihood) == pytest.approx(fit.log_likelihood, abs=1e-5), row


@pytest.mark.parametrize(
    ("name", "model", "edge", "limits"),
    [
        ("sys1g", "goel-okumoto", "no_growth", {"theta": float("inf"), "b": 0}),
        ("sys1", "pareto", "no_total", {"theta": float("inf"), "k": 0}),
        ("ss3", "pareto", "simpler_model", {"c": float("inf"), "k": float("inf")}),
        ("sys1", "truncated-logistic", "simpler_model", {"mu": -float("inf")}),
        ("ss1b", "weibull", "no_total", {"theta": float("inf"), "b": 0}),
    ],
)
def test_an_edge_says_which_parameters_run_where(shared, name, model, edge, limits):
    data = srgm.read_data(shared / f"data/musa/{name}.csv")
    fit = srgm.fit(model, data)
    assert (fit.edge, fit.limits) == (edge, limits)
    if edge == "simpler_model":
        assert fit.parameters["theta"] == pytest.approx(srgm.fit("go", data).parameters["theta"], rel=1e-4)


@pytest.mark.parametrize("name", ["sys1", "sys1g"])
@pytest.mark.slow
def test_the_whole_catalogue_runs(shared, name):
    ranking = srgm.rank(srgm.read_data(shared / f"data/musa/{name}.csv"))
    assert len(ranking.fits) + len(ranking.skipped) == len(srgm.models("all"))
    assert {fit.status for fit in ranking} == {"converged", "no_finite_mle"}
