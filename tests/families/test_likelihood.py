import numpy as np
import pytest
import sympy as sp
from oracles import finite_log_likelihood
from scipy import stats
from sweeps import sweep

import srgm_symbolic as srgm
from srgm_symbolic import FailureData

DATA = {
    "times": FailureData.from_times([0.5, 1.1, 2.5]),
    "times-with-end": FailureData.from_times([0.5, 1.1, 2.5], end=4),
    "counts": FailureData.from_counts([3, 0, 2], [1, 1.5, 4]),
}
LAWS = {
    "delayed-s-shaped": ([6.0, 0.7], lambda b: stats.gamma(2, scale=1 / b)),
    "gamma": ([6.0, 0.7, 1.4], lambda b, k: stats.gamma(k, scale=1 / b)),
    "truncated-normal": ([6.0, 0.7, 1.4], lambda mu, s: stats.truncnorm(-mu / s, np.inf, mu, s)),
}


def on_data(model, observation, expr, point):
    data, symbols = DATA[observation], model.likelihood(observation).symbols
    if observation == "counts":
        values = {symbols["s"][j]: end for j, end in enumerate(data.ends, 1)}
        values |= {symbols["n"][j]: int(count) for j, count in enumerate(data.counts, 1)}
        expr = expr.subs(symbols["J"], 3)
    else:
        values = {symbols["t"][i]: time for i, time in enumerate(data.times, 1)}
        expr = expr.subs(symbols["n"], 3).subs(symbols.get("t_e", sp.Dummy()), data.end)
    values |= {model.symbols[name]: value for name, value in zip(model.parameters, point, strict=True)}
    expr = expr.replace(
        sp.Sum, lambda term, limits: sum(term.subs(limits[0], i) for i in range(limits[1], 4))
    )
    return float(expr.xreplace({symbol: sp.S(value) for symbol, value in values.items()}).evalf())


@pytest.mark.parametrize("observation", DATA)
@pytest.mark.parametrize("name", sweep(LAWS, every=3))
def test_formulas_agree_with_scipy_and_its_differences(name, observation):
    model, (point, law) = srgm.model(name), LAWS[name]
    likelihood, data = model.likelihood(observation), DATA[observation]

    def expected(shift):
        total, *shape = point + shift
        return finite_log_likelihood(data, law(*shape), total)

    steps = 1e-4 * np.eye(len(point))
    assert on_data(model, observation, likelihood.log_likelihood, point) == pytest.approx(
        expected(0 * steps[0])
    )
    for i, (a, score) in enumerate(zip(steps, likelihood.score.values(), strict=True)):
        assert on_data(model, observation, score, point) == pytest.approx(
            (expected(a) - expected(-a)) / 2e-4, 1e-5
        )
        for j, b in enumerate(steps):
            curvature = (expected(a + b) - expected(a - b) - expected(b - a) + expected(-a - b)) / 4e-8
            entry = on_data(model, observation, likelihood.hessian[i, j], point)
            assert entry == pytest.approx(curvature, rel=1e-4, abs=1e-6)
    best_total = data.failures / law(*point[1:]).cdf(data.end)
    assert on_data(model, observation, likelihood.closed_forms["theta"], point) == pytest.approx(best_total)


def test_a_scale_given_as_an_expression_has_its_closed_form():
    model = srgm.model("imperfect-debugging")
    form = model.likelihood("times").closed_forms["a"]
    assert on_data(model, "times", form, [1, 0.4, 0.5]) == pytest.approx(3 * 0.5 / -np.expm1(-0.5))
