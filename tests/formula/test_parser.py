import contextlib

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from srgm_symbolic import InputError
from srgm_symbolic.formula.functions import Phi, gammainc, t
from srgm_symbolic.formula.names import parameter_names
from srgm_symbolic.formula.parser import named_parts, parse, parse_inequalities
from srgm_symbolic.formula.text import to_text

a, b, c = sp.symbols("a b c", positive=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 - exp(-b*t^2)", 1 - sp.exp(-b * t**2)),
        ("1 - e^(-b*t**2)", 1 - sp.exp(-b * t**2)),
        ("1 − e^{−b·t²}", 1 - sp.exp(-b * t**2)),
        ("-t^2", -(t**2)),
        ("a^b^c", a ** (b**c)),
        ("a/b/c", a / (b * c)),
        ("a - b - c", a - b - c),
        ("t^-a*b", b / t**a),
        ("0.1*t + 2.5e-3", t / 10 + sp.Rational(1, 400)),
        ("ln(t) + log[t] + pi", 2 * sp.log(t) + sp.pi),
        ("Phi(t)*gammainc(a, t)/gamma(a)", Phi(t) * gammainc(a, t) / sp.gamma(a)),
    ],
)
def test_reads_plain_maths(text, expected):
    assert parse(text) == expected


def test_names_that_sympy_owns_are_parameters():
    names = ["beta", "gamma", "lambda", "N", "E", "S", "I", "Q", "λ", "zoo", "e"]
    text = " + ".join(names) + " + gamma(t)"
    assert parameter_names(text) == names
    assert parse(text) == sum(sp.Symbol(name, positive=True) for name in names) + sp.gamma(t)


@pytest.mark.parametrize(
    ("text", "position", "cause"),
    [
        ("1 - exp(-b*t", 8, "never closed"),
        ("1 - exp(-b*t))", 14, "closes no open bracket"),
        ("1 - exp(-2t)", 11, "operator is missing"),
        ("1 - epx(-t)", 5, "Did you mean exp"),
        ("a(1 - t)", 1, r"write a\*"),
        ("1 - exp", 5, "needs brackets"),
        ("1 +", 4, "formula ends"),
        ("t * * 2", 5, "expected a number"),
        ("gammainc(t)", 9, "takes 2 arguments"),
        ("F = t", 3, "right-hand side"),
        ("t/(1 - 1)", 2, "divides by zero"),
        ("t + log(0)", 5, "no finite real value"),
        ("t*sqrt(-2)", 3, "no finite real value"),
        ("e*e^t", 3, "both a parameter"),
        ("t.__class__", 2, "no meaning"),
        ("open('x', 'w')", 6, "no meaning"),
    ],
)
def test_a_mistake_is_reported_with_its_position(text, position, cause):
    with pytest.raises(InputError, match=f"position {position} of the formula: .*{cause}"):
        parse(text)


@pytest.mark.parametrize(
    "text",
    [
        "9^9^9^9",
        "(2*t)^99999999",
        "((2*t)^999)^999",
        "2^(t + 1e300)",
        "exp(exp(exp(exp(9))))",
        "exp((t + 1e30)*log(2))",
        "gamma(1e9)",
        "1e999999999",
        "(" * 40 + "t" + ")" * 40,
        "t^" * 40 + "t",
        "t+" * 1000 + "t",
    ],
)
def test_absurd_input_is_refused(text):
    with pytest.raises(InputError, match=r"limit|digits|outside the range"):
        parse(text)


_leaves = st.sampled_from([t, a, b, sp.pi, sp.E, sp.Integer(2), sp.Rational(3, 7)])
_expressions = st.recursive(
    _leaves,
    lambda inner: st.one_of(
        st.builds(lambda x, y: x + y, inner, inner),
        st.builds(lambda x, y: x - t * y, inner, inner),
        st.builds(lambda x, y: x / (y**2 + 1), inner, inner),
        st.builds(lambda x: (a + t) ** (x * b), inner),
        st.builds(lambda f, x: f(x * t), st.sampled_from([sp.exp, sp.atan, sp.erf, Phi]), inner),
    ),
    max_leaves=6,
)


@given(_expressions)
def test_printed_text_parses_to_the_same_value(expr):
    point = {t: 0.3, a: 0.7, b: 0.2}
    assert float(parse(to_text(expr)).evalf(subs=point)) == pytest.approx(float(expr.evalf(subs=point)))


@settings(max_examples=500)
@given(st.lists(st.sampled_from([*"tbe019.+-*/^(),[ ", "exp(", "log(", "gamma(", "pi", "²"]), max_size=14))
def test_any_text_gives_an_expression_or_a_message(pieces):
    with contextlib.suppress(InputError):
        assert isinstance(parse("".join(pieces)), sp.Expr)


def test_a_constant_that_sympy_would_expand_for_ever_is_refused():
    with pytest.raises(InputError, match="Write out its value"):
        parse("ln(t^2 - t*exp(1.000000001) + 3)")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("min(t, a, b) + max(0, t - c)", sp.Min(t, a, b) + sp.Max(0, t - c)),
        (r"\min\{t, a\} + (t - c)_+", sp.Min(t, a) + sp.Max(0, t - c)),
        ("abs(t - a)*|t - b|", abs(t - a) * abs(t - b)),
        (r"\left| t - a \right|", abs(t - a)),
        ("piecewise(a, t <= c, b*t)", sp.Piecewise((a, t <= c), (b * t, True))),
        ("piecewise(a, b < t < c, 1, t > 9, 2)", sp.Piecewise((a, (b < t) & (t < c)), (1, t > 9), (2, True))),
        (
            r"h(t) = \begin{cases} a, & 0 \le t < c \\ bt, & \text{if } t > c. \end{cases}",
            sp.Piecewise((a, t < c), (b * t, True)),
        ),
        (
            r"\left\{\begin{array}{ll} a & (t \leq c) \\ b & \text{otherwise} \end{array}\right.",
            sp.Piecewise((a, t <= c), (b, True)),
        ),
    ],
)
def test_corners_and_cases_are_read(text, expected):
    assert parse(text) == expected
    assert set(parameter_names(text)) == set(map(str, expected.free_symbols - {t}))


@pytest.mark.parametrize("text", ["min*t + min(t, max)", r"\mathit{min}\, t + \min(t, \mathit{max})"])
def test_a_name_is_a_function_only_before_a_bracket(text):
    low, high = sp.symbols("min max", positive=True)
    assert (parse(text), parameter_names(text)) == (low * t + sp.Min(t, high), ["min", "max"])


@pytest.mark.parametrize(
    "text",
    [
        "dm/dt = b(t)*(a(t) - m); a(t) = a*(1 + c*t); b(t) = b/r; r = 1 + t",
        "m'(t) = b(t)*(a(t) - m(t)), where b(t) = b/(1 + t) and a(t) = a*(1 + c*t), m(0) = 0",
        r"\frac{dm(t)}{dt} = b(t)[a(t) - m(t)], \quad a(t) = a(1 + ct), \quad b(t) = \frac{b}{1 + t}",
    ],
)
def test_named_parts_are_written_out(text):
    assert parse(text) == b / (1 + t) * (a * (1 + c * t) - sp.Symbol("m", positive=True))
    assert sorted(parameter_names(text)) == ["a", "b", "c", "m"]
    assert named_parts(text)["b(t)"] == b / (1 + t)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("b*t; a(t) = t", "does not use it"),
        ("a(t); a(t) = b(t); b(t) = t*a(t)", "in terms of itself"),
        ("a(t); a(t) = t; a(t) = 2*t", "twice"),
        ("a(t); a(t) = t +* 2", "position 17"),
        ("a - m, m(0) = 1", "starting value"),
        ("a - m(t - 1)", "only be taken at t"),
        ("piecewise(a, t < c)", "otherwise"),
        ("piecewise(a, t, c)", "comparison"),
        (r"\begin{cases} t & t < c \end{cases}", "without a value"),
    ],
)
def test_bad_parts_and_cases_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


def test_inequalities_keep_to_the_names_given():
    assert parse_inequalities(r"1 > a \geq 2b", {"a": a, "b": b}) == [sp.Gt(1, a), sp.Ge(a, 2 * b)]
    for text, cause in (("a > q", "'q' is unknown"), ("a", "inequality"), ("a > 1 = a", "can be assumed")):
        with pytest.raises(InputError, match=cause):
            parse_inequalities(text, {"a": a})
