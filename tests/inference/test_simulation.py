import numpy as np
import pytest
from scipy import stats

import srgm_symbolic as srgm
from srgm_symbolic import FailureData, InputError, Model


@pytest.mark.parametrize(
    ("model", "shape", "law"),
    [
        ("weibull", {"b": 1, "c": 0.3}, stats.weibull_min(0.3)),
        ("gamma", {"b": 2, "k": 3}, stats.gamma(3, scale=0.5)),
        ("log-normal", {"mu": 0, "s": 0.01}, stats.lognorm(0.01)),
        ("c*t^(c - 1)/(s^c + t^c)", {"c": 2, "s": 1}, stats.fisk(2)),
    ],
)
def test_times_follow_the_law_and_their_number_is_poisson(model, shape, law):
    data = srgm.simulate(
        Model.from_hazard(model) if "(" in model else model, {"theta": 5000} | shape, end=2, seed=1
    )
    assert stats.kstest(law.cdf(data.times) / law.cdf(2), "uniform").pvalue > 0.01
    assert abs(data.failures - 5000 * law.cdf(2)) < 4 * np.sqrt(5000)


def test_counts_have_the_expected_means():
    data = srgm.simulate("power-law", {"a": 1e6, "b": 0.5}, ends=[1, 4, 16], seed=2)
    assert data.counts == pytest.approx([1e6, 1e6, 2e6], rel=4e-3)


def test_a_seed_repeats_a_run():
    first, again, other = (srgm.simulate("go", {"theta": 30, "b": 1}, end=2, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_a_mixture_is_simulated_as_it_was_observed():
    fit = srgm.fit("go", FailureData.from_mixed([1, 1, 1, 2], [900, 0, 300, 0], [0, 1, 1, 0]))
    data = fit.simulate(seed=3)
    assert (data.kind, data.end, data.ends.tolist()) == ("mixed", 5, [1, 3])
    assert not ((data.times < 1) | ((data.times > 2) & (data.times < 3))).any()
    assert data.failures == pytest.approx(1202, abs=4 * np.sqrt(1202))


def test_an_absurd_simulation_is_refused():
    with pytest.raises(InputError, match="limited to"):
        srgm.simulate("go", {"theta": 1e12, "b": 1}, end=1)


def test_the_bootstrap_agrees_with_wald_on_a_large_sample():
    fit = srgm.fit("go", srgm.simulate("go", {"theta": 1500, "b": 1}, end=3, seed=4))
    done = []
    result = fit.bootstrap(299, seed=5, progress=done.append)
    assert done[-1] == result.replicates == 299
    for name, interval in result.intervals().items():
        assert interval == pytest.approx(fit.intervals("wald")[name], abs=0.5 * fit.standard_errors[name])


@pytest.mark.slow
def test_the_number_of_jobs_changes_nothing(ntds):
    fit = srgm.fit("dss", ntds)
    assert fit.bootstrap(30, seed=1).intervals() == fit.bootstrap(30, seed=1, jobs=2).intervals()


def test_replicates_without_an_estimate_open_the_interval():
    result = srgm.fit("go", srgm.read_data("hayakawa-telfar").until(15.98)).bootstrap(99, seed=1)
    assert result.without_estimate == np.isinf(result.parameters["theta"]).sum() > 10
    assert result.intervals()["theta"].upper == result.remaining_faults_interval().upper == np.inf
