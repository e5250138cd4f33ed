"""The quick routes of the search, each against the plain route to the same number."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import srgm_symbolic as srgm
from srgm_symbolic.codegen.jets import ERROR, VALUE
from srgm_symbolic.inference.newton import Point


@pytest.mark.parametrize("sample", ["ntds", "ntds_counts"])
@pytest.mark.parametrize("model", srgm.models(), ids=lambda model: model.name)
def test_the_profiled_likelihood_is_the_same_without_its_short_cuts(model, sample, request, monkeypatch):
    likelihood = model.family.likelihood(request.getfixturevalue(sample))
    functions, shapes = likelihood.kernels.functions, np.random.default_rng(5).uniform(-1, 1, (6, 5))
    shapes = shapes[:, : len(likelihood.parameters.shape)]
    with np.errstate(all="ignore"):
        singly = np.array([likelihood.profiled(shape) for shape in shapes.tolist()])
        together = likelihood.profiled(list(shapes.T[:, :, None])).T
        monkeypatch.delitem(functions, "density", raising=False)
        monkeypatch.delitem(functions, "survival", raising=False)
        plain = np.array([likelihood.profiled(shape) for shape in shapes.tolist()])
    is_usable = plain[:, ERROR] < 1e-8
    # Without a unit of time, a model may have no usable point this near to 0.
    assert is_usable.any() or not likelihood.is_standardised
    for quick in (singly[is_usable], together[is_usable]):
        bound = 4 * (quick[:, ERROR] + plain[is_usable, ERROR]) + 1e-12
        assert (abs(quick[:, VALUE] - plain[is_usable, VALUE]) <= bound).all()
        assert quick[:, 2:] == pytest.approx(plain[is_usable, 2:], rel=1e-6, abs=1e-6)


@given(st.lists(st.floats(-1e6, 1e6), min_size=3, max_size=3))
def test_two_principal_axes_are_the_eigenvectors(entries):
    a, b, c = entries
    hessian = np.array([[a, b], [b, c]])
    point = Point(np.zeros(2), 0.0, 0.0, np.ones(2), hessian)
    directions, rounding = np.array(point.directions), 1e-14 * abs(hessian).max() + 1e-300
    assert point.curvatures == pytest.approx(np.linalg.eigvalsh(-hessian), abs=rounding)
    assert directions.T * point.curvatures @ directions == pytest.approx(-hessian, abs=rounding)


@pytest.mark.parametrize(
    ("hazard", "in_numpy"),
    [
        ("a*exp(-b*i^c)", lambda i, a, b, c: a * np.exp(-b * i**c)),
        ("a*(1 - tanh(b*i))", lambda i, a, b: a * (1 - np.tanh(b * i))),
        ("a*(1 - gammainc(2, b*i))", lambda i, a, b: a * (1 + b * i) * np.exp(-b * i)),
        ("a*min(1, N/(1 + i))", lambda i, a, N: a * np.minimum(1, N / (1 + i))),
        ("a + b*0^i", lambda i, a, b: a + b * (i == 0)),
        ("a*(2 + (-1)^i)", lambda i, a: a * (2 + (-1.0) ** i)),
    ],
)
def test_a_hazards_generated_code_gives_its_likelihood(ntds, hazard, in_numpy):
    fit = srgm.fit(srgm.Model.from_hazard(hazard, kind="fault-by-fault"), ntds)
    rates = in_numpy(np.arange(26.0), **fit.last_point)
    expected = np.log(rates).sum() - rates @ np.diff(ntds.times, prepend=0)
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-6)
