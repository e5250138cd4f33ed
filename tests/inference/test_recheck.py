from dataclasses import replace

import pytest

import srgm_symbolic as srgm
from srgm_symbolic import Fit, Model


@pytest.mark.parametrize("name", ["go", "gamma", "weibull", "extreme-value"])
def test_a_true_maximum_is_confirmed(name, ntds_counts):
    check = srgm.fit(name, ntds_counts).check()
    assert check.digits >= 11
    assert min(check.parameter_digits.values()) >= 6


@pytest.mark.slow
def test_quadrature_is_confirmed(ntds):
    check = srgm.fit(Model.from_hazard("a*exp(-b/t)"), ntds).check()
    assert check.digits >= 11
    assert min(check.parameter_digits.values()) >= 6


def test_a_wrong_estimate_is_caught(ntds):
    fit = srgm.fit("go", ntds)
    coordinates = dict(fit.estimate.coordinates)
    coordinates["theta"] += 0.02
    wrong = Fit(fit.model, ntds, replace(fit.estimate, coordinates=coordinates))
    check = wrong.check()
    assert check.digits == 4
    assert check.parameter_digits["theta"] == 1
    assert check.score["theta"] == pytest.approx(
        26 / wrong.parameters["theta"] - 26 / fit.parameters["theta"]
    )
