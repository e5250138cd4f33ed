"""A paper's own letters and typesetting never refute a true formula, and never save a false one."""

import json
import shlex

import pytest
from sweeps import sweep
from typer.testing import CliRunner

import srgm_symbolic as srgm
from srgm_symbolic.cli.commands import app

TYPED = {"cdf": "1 - exp(-b*t)", "scale": "a"}
NO_CLOSED_FORM = {"ode": "b + sin(m) - sin(b*t)"}
NAMED_PARTS = {"ode": "b(t)*(a - m); b(t) = b*t"}
CHANGE_POINT = {"mean_value": "b*min(t, tau) + c*max(0, t - tau)"}
WITH_EFFORT = {"hazard": "b", "kind": "discrete", "params": {"b": "0..1"}, "covariates": ["E"]}
# A model, a quantity, a true formula, the reading that it needs, and a change that makes it false.
CLAIMS = [
    ("go", "cdf", r"F(x; \lambda) = 1 - {\rm e}^{-\lambda x}, x > 0", {"x": "t", "lambda": "b"}, ("{-", "{")),
    ("go", "mean_value", r"E[N(t)] = b(1 - e^{-ct})", {"b": "theta", "c": "b"}, ("ct", "bt")),
    ("dss", "intensity", "λ(t) = ab2 te−bt (4)", {"a": "theta"}, ("b2", "b3")),
    ("go", "hazard", r"{\displaystyle {2\beta \over 1 + 1}}", {"beta": "b"}, ("2", "3")),
    ("weibull", "cdf", "F(𝑡) = 1 − exp(−btᶜ)", {}, ("ᶜ", "ᵇ")),
    (TYPED, "reliability", r"R(t|s) = e^{m(s) - m(s + t)}", {"t": "x", "s": "T"}, ("m(s) ", "m(t) ")),
    (TYPED, "pdf", r"b^2 e^{-bt}/2b \cdot 2", {}, ("/2b", "/4b")),
    (NO_CLOSED_FORM, "mean_value", r"\mu(x) = bx", {"x": "t"}, ("bx", "bx + 1")),
    (NAMED_PARTS, "intensity", "b(t)[a - m(t)]", {}, ("b(t)", "b")),
    (CHANGE_POINT, "intensity", "piecewise(b, t < tau, c)", {}, ("<", ">")),
    ("go", "hazard", r"\text{Hazard:} f(t)/R(t) \quad \text{per day}", {"R(t)": "1 - F(t)"}, ("f(", "F(")),
    (TYPED, "likelihood", r"L \propto \prod (2 a b e^{-b t_i}) e^{-m(t_n)}", {}, ("a b", "b")),
    ("nb2", "intensity", r"\omega h_n \prod_{k=1}^{n-1} (1 - h_k)", {"n": "i"}, ("h_k", "h_n")),
    (WITH_EFFORT, "hazard", r"1 - (1 - h_i)^{\exp(\beta E_i)}", {"beta": "beta_E"}, ("E_i", "E_i^2")),
    ("jm", "hazard", r"z(t_i) = \phi(N - i + 1)", {"i": "i + 1"}, ("+ 1", "+ 2")),
    (
        TYPED,
        "hessian:a,b",
        r"-\frac{\partial^2 \ell}{\partial a \partial b} = Te^{-bT}",
        {"T": "t_e"},
        ("-", ""),
    ),
    (
        TYPED,
        "log_likelihood",
        r"n \ln(ab) - b \underset{k=1}{\overset{n}{\mathop \sum }} s_k - \Lambda(s_n)",
        {"s_i": "t_i", "Lambda(t)": "m(t)"},
        ("k=1", "k=2"),
    ),
    (
        TYPED,
        "estimate:a",
        r"\hat a = y_k / (1 - e^{-b t_k})",
        {"k": "J", "t_j": "s_j", "y_j": "sum(n_r, r = 1..j)"},
        ("1 -", "1 +"),
    ),
]


@pytest.fixture(autouse=True)
def _without_repairs(monkeypatch):
    monkeypatch.setattr("srgm_symbolic.verification.slips._MAX_WORK", 0)


@pytest.mark.parametrize(("model", "quantity", "formula", "reading", "change"), sweep(CLAIMS, every=3))
def test_a_formula_holds_in_its_own_letters_and_its_mutant_does_not(
    model, quantity, formula, reading, change
):
    claim = srgm.verify(model, quantity, formula, seconds=None)
    assert (claim.verdict.is_accepted, claim.reading) == (True, reading)
    assert srgm.verify(model, quantity, formula.replace(*change, 1), seconds=None).verdict == "refuted"


@pytest.mark.parametrize(
    ("model", "quantity", "formula"),
    [
        (TYPED, "mean_value", "b*(1 - exp(-a*t))"),
        (TYPED, "mean_value", "b*(1 - exp(-a*x))"),
        ("go", "mean_value", "t*(1 - exp(-b*a))"),
        ("go", "reliability", "R(x|t) = exp(m(x) - m(x + t))"),
        ("go", "reliability", "R(x|T) = exp(-exp(-b*T)*m(t))"),
    ],
)
def test_letters_that_the_user_or_the_label_fixed_are_not_renamed(model, quantity, formula):
    assert srgm.verify(model, quantity, formula, seconds=None).verdict == "refuted"


@pytest.mark.parametrize("step", ["a(1 + e^(-bt))", "integral(f(u), u = 0..t)", "a f(t)"])
def test_a_false_step_of_a_chain_is_not_taken_for_a_label(step):
    assert srgm.verify("go", "mean_value", f"m(t) = {step} = a*(1 - exp(-b*t))").verdict == "refuted"


def test_where_defines_sequences_and_functions_and_can_exchange_letters():
    where = {"u_k": "t_k - t_(k-1)", "G(t)": "1 - exp(-b*t)"}
    assert srgm.verify(TYPED, "score:a", "n/a - G(sum(u_i))", where=where, seconds=None).verdict.is_accepted
    assert (
        srgm.verify(TYPED, "mean_value", "b*(1 - exp(-a*t))", where={"a": "b", "b": "a"}).verdict == "proved"
    )


def test_a_letter_that_is_left_over_is_named_with_the_where_that_settles_it():
    with pytest.raises(srgm.InputError, match="'r' is unknown") as refusal:
        srgm.verify("go", "mean_value", "a*(1 - exp(-b*r*t))")
    assert refusal.value.options == (srgm.Option("where", {"a": "theta", "r": "EXPR"}),)


def test_a_claim_file_takes_the_new_forms_and_their_constraints(tmp_path):
    (path := tmp_path / "claims.toml").write_text(
        "version = 1\n[models.mine]\nmean_value = 'a*(1 - exp((q - p)*t))/(p - q)'\nassume = ['p > q']\n"
        "[[claim]]\nmodel = 'mine'\nquantity = 'total_faults'\nformula = 'a/r, where r = abs(q - p)'\n"
    )
    assert srgm.verify_file(path, seconds=None).verdict.is_accepted


def test_text_that_may_have_lost_a_power_is_not_refuted():
    claim = srgm.verify({"cdf": "1 - exp(-b*t^k)"}, "cdf", "F(t) = 1 − e−btk")
    assert claim.verdict == "undecided"


@pytest.mark.slow
def test_the_true_claims_that_were_refused_or_refuted_hold(shared):
    for entry in json.loads((shared / "inputs" / "true_claims.json").read_text(encoding="utf-8")):
        result = CliRunner().invoke(app, ["verify", *entry["args"], "--json", "--seconds", "inf"])
        assert json.loads(result.stdout)["verdict"] in ("proved", "agrees"), shlex.join(entry["args"])
