import contextlib

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import srgm_symbolic as srgm
from srgm_symbolic import InputError
from srgm_symbolic.formula.names import as_read, parameter_names
from srgm_symbolic.formula.parser import parse, read
from srgm_symbolic.formula.text import to_text
from srgm_symbolic.formula.vocabulary import Vocabulary

KNOWN = sp.symbols("t t_e theta b b0 k s T T_w x x_0 alpha n", positive=True)
t, t_e, theta, b, b0, k, s, T, T_w, x, x_0, alpha, n = KNOWN
i, j = sp.symbols("i j", integer=True)
times = sp.IndexedBase("t")
VOCABULARY = Vocabulary(
    {str(symbol): symbol for symbol in KNOWN},
    functions={"m": (1, lambda u: theta * u**2 / s), "R": (2, lambda x, T: sp.exp(-x * T))},
    sequences={"t": times.__getitem__, "x": times.__getitem__},
    records=(i, 1, n),
)


def over_data(term, kind=sp.Sum):
    return kind(term, (i, 1, n))


@pytest.mark.parametrize(
    ("latex", "plain"),
    [
        (r"\theta [1 - (1 + \beta_2 t) e^{-\beta_2 t}]", "theta*(1 - (1 + beta_2*t)*exp(-beta_2*t))"),
        (
            r"$$F(t | \beta_0) = 1 - \exp\{-\beta_{0}t^2\} \quad (\beta_0 > 0) \quad (21)$$",
            "1 - e^(-beta_0*t^2)",
        ),
        ("1 - e^{-bt}", "1 - exp(-b*t)"),
        ("abe^{-bpt}", "a*b*exp(-b*p*t)"),
        (r"\frac{a}{p}\left(1-\mathrm{e}^{-bp_0rt}\right).", "a/p*(1 - exp(-b*p_0*r*t))"),
        (r"\Phi\Bigl(\frac{\ln t - \mu}\sigma\Bigr)", "Phi((log(t) - mu)/sigma)"),
        (r"\hat{\beta}_{1MLE} \cdot \hat\theta_{MLE} t", "beta_1*theta*t"),
        (r"\ln \ln t \ln b + \log_2 t + \ln^2 t", "ln(ln(t))*ln(b) + ln(t)/ln(2) + ln(t)^2"),
        (r"\frac12 \sqrt[3]{t} \sqrt t \tan^{-1} t", "t^(1/3)*sqrt(t)*atan(t)/2"),
        (r"\frac{\gamma(k, bt)}{\Gamma(k)} + \gamma (1 + t)", "gammainc(k, b*t) + gamma*(1 + t)"),
        (r"1 - exp(-\mathit{rate}\, θ b^2_1 t²)", "1 - exp(-rate*theta*b_1^2*t^2)"),
        (r"\begin{aligned} h(t) &= a \\ &\quad + b_{max} t \end{aligned}", "a + b_max*t"),
        ("$z_i(t) = Dk^i$", "D*k^i"),
        (r"5.4 \times 10^{-5} t", "5.4e-5*t"),
    ],
)
def test_latex_means_what_its_plain_form_means(latex, plain):
    assert parse(latex) == parse(plain) == parse(as_read(latex))
    assert set(parameter_names(latex)) == set(parameter_names(plain))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("1 - e^{-rate*t}", ["rate"]),
        ("1 - e^{-(t/sc)^{k}}", ["sc", "k"]),
        ("ab^{2}", ["ab"]),
        ("b_0*b0", ["b_0", "b0"]),
    ],
)
def test_plain_formulas_with_braces_stay_plain(text, names):
    assert as_read(text) is None
    assert parameter_names(text) == names


def test_a_subscript_finds_the_declared_name():
    assert parameter_names(r"\exp(b_0 + \beta_{1} t)", known=["b0", "β1"]) == ["b0", "β1"]
    assert parse(r"\exp(b_0 t)", {"b0": b0}) == sp.exp(b0 * t)


def test_a_model_declared_in_latex_fits_as_the_catalogue_model_does():
    pasted = srgm.Model.from_cdf(r"F(t) = 1 - (1 + \beta_2 t) e^{-\beta_2 t}")
    fits = [srgm.fit(model, srgm.read_data("ntds")) for model in (pasted, srgm.model("delayed-s-shaped"))]
    assert fits[0].parameters["beta_2"] == pytest.approx(fits[1].parameters["b"])


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("$1/2b$", [r"\frac{1}{2 b}", r"\frac{1}{2} b"]),
        (r"a/p (1 - e^{-t})", [r"\frac{a}{p (1 - e^{-t})}", r"\frac{a}{p} (1 - e^{-t})"]),
        (r"\ln a b", [r"\ln(a b)", r"\ln(a) b"]),
        (r"\ln t/s", [r"\ln(t /s)", r"\ln(t) /s"]),
        (r"\ln(1 + t)^2", [r"(\ln(1 + t))^2", r"\ln[(1 + t)^2]"]),
        (r"2\frac{1}{2} t", [r"2 + \frac{1}{2}", r"2 \cdot \frac{1}{2}"]),
        (r"\exp(-rate t)", [r"\mathit{rate}", "r a t e"]),
        (r"\theta F(t)", [r"F \cdot (t)", "what F(t) stands for"]),
    ],
)
def test_what_is_ambiguous_is_refused_with_both_readings(text, readings):
    with pytest.raises(InputError, match="is ambiguous") as refusal:
        parse(text)
    assert all(reading in str(refusal.value).splitlines()[0] for reading in readings)


@pytest.mark.parametrize(
    ("text", "position", "cause"),
    [
        ("$t^23$", 3, r"Write \^\{23\}"),
        ("$e^-bt$", 3, "only one character"),
        ("$t^a^b$", 5, "second"),
        (r"\frac{1}{t", 9, "never closed"),
        (r"\exp(-t) )", 10, "closes no open bracket"),
        (r"\input{x} t", 1, "not one that a formula can use"),
        (r"1 - \exp(-\int_0^t u du)", 11, "cannot hold"),
        (r"\frac{t}{0}", 1, "divides by zero"),
        (r"\alpha t \\ \beta t", 10, "one formula"),
        (r"h(x) = \alpha x", 6, "t for time"),
        (r"\alpha t % + 1", 10, "no meaning"),
        (r"\sqrt{" * 30 + "t" + "}" * 30, 42, "limit"),
        (r"9^{9^{9^9}} \alpha", 5, "limit"),
    ],
)
def test_a_mistake_in_latex_is_reported_with_its_position(text, position, cause):
    with pytest.raises(InputError, match=f"position {position} of the formula: .*{cause}"):
        parse(text)


_WITHOUT_K = sp.Mul(
    *(sp.Product(b**j - b**k, (j, *ends)) for ends in [(0, sp.Min(k - 1, n - 1)), (k + 1, n - 1)])
)


@pytest.mark.parametrize(
    ("latex", "plain", "expected"),
    [
        (r"b_0 + T_{w} + x_0", "b_0 + Tw + x0", b0 + T_w + x_0),
        (
            r"\sum_{i=1}^n x_i^2 + \theta x_n",
            "sum(t_i^2) + theta*t_n",
            over_data(times[i] ** 2) + theta * times[n],
        ),
        (r"\sum_i (t_i - t_{i-1})", "sum(t[i] - t_(i-1), i = 1..n)", over_data(times[i] - times[i - 1])),
        (r"te^{-bt} + t_e", "t*e^(-b*t) + t_e", t * sp.exp(-b * t) + t_e),
        (r"\prod 2b t_i", "prod(2*b*t_i)", over_data(2 * b * times[i], sp.Product)),
        (r"\prod_{j=0, j \neq k}^{n-1} (b^j - b^k)", "prod(b^j - b^k, j = 0..n-1, j != k)", _WITHOUT_K),
        (
            r"\prod^{n-1}_{\substack{j=0 \\ j \ne k}} (b^j - b^k)",
            "prod(b^j - b^k, j=0..n-1, j≠k)",
            _WITHOUT_K,
        ),
        (r"\binom{n}{k} \ln n!", "binomial(n, k)*log(n!)", sp.binomial(n, k) * sp.log(sp.factorial(n))),
        (r"\lfloor b \rfloor \left\lceil k \right\rceil", "floor(b)*ceil(k)", sp.floor(b) * sp.ceiling(k)),
        (r"b|b - k| \max\{b, k\}", "b*|b - k|*max(b, k)", b * abs(b - k) * sp.Max(b, k)),
        (
            r"\ln m(x + T) + m'(t)",
            "ln(m(x + T)) + m'(t)",
            sp.log(theta * (x + T) ** 2 / s) + 2 * theta * t / s,
        ),
        (r"\hat{R}(b \mid T) W_{-1}(-b)", "R(b|T)*LambertW(-b, -1)", sp.exp(-b * T) * sp.LambertW(-b, -1)),
    ],
)
def test_a_claim_reads_alike_in_both_notations(latex, plain, expected):
    for text in (latex, plain, to_text(expected)):
        assert read(text, VOCABULARY).sides == (expected,)


@pytest.mark.parametrize(
    "text",
    [r"\int_T^{T+T_w} m(s) \,\mathrm{d}s", "integral(m(s), s = T..T + T_w)", "integral(m(t), T, T + T_w)"],
)
def test_the_variable_of_an_integral_captures_no_parameter(text):
    (integral,) = read(text, VOCABULARY).sides
    assert sp.expand(integral.doit() - theta * ((T + T_w) ** 3 - T**3) / (3 * s)) == 0


def test_a_product_that_skips_a_term_can_stand_in_a_sum():
    # Lagrange's weights add up to 1.
    (total,) = read(r"\sum_{i=0}^{3} \prod_{j=0, j \neq i}^{3} \frac{b^j}{b^j - b^i}", VOCABULARY).sides
    assert total.free_symbols == {b}
    assert sum(total.function.subs({i: index, b: 2}).doit() for index in range(4)) == 1


@pytest.mark.parametrize(
    ("text", "labels", "sides"),
    [
        (r"\frac{n}{\hat{\theta}} = 1 - e^{-b x_n} \quad (7)", (), (n / theta, 1 - sp.exp(-b * times[n]))),
        (r"\frac{\partial \ln L}{\partial b} = n/b = 0", (r"\frac{\partial \ln L}{\partial b}",), (n / b, 0)),
        (r"m(t|\theta, b) = \theta m(t) = b", (r"m(t|\theta, b)",), (theta**2 * t**2 / s, b)),
        (r"\hat{R}(x | T) = \alpha", (r"\hat{R}(x | T)",), (alpha,)),
        (r"\hat{\theta}_{MLE} = n", (), (theta, n)),
        ("T^* = T = T_c = 1/b", ("T^*", "T_c"), (T, 1 / b)),
        ("m(t_n) = n", (), (theta * times[n] ** 2 / s, n)),
        ("sum(t_i) = n/b", (), (over_data(times[i]), n / b)),
        (r"\ln b = k", (), (sp.log(b), k)),
        (r"\sum t_i = k", (), (over_data(times[i]), k)),
        (r"\sqrt{b} = k", (), (sp.sqrt(b), k)),
    ],
)
def test_the_sides_of_an_equation_are_told_from_its_labels(text, labels, sides):
    reading = read(text, VOCABULARY)
    assert (reading.labels, reading.sides) == (labels, sides)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("theta*(1 - exp(-q*t))", "'q' is unknown"),
        (r"\theta e^{-\zeta t}", "'zeta' is unknown"),
        ("thetta*t", "Did you mean theta"),
        (r"b t_i", "'i' stands outside"),
        ("sum(t_i) + t_i", "'i' stands outside"),
        (r"\prod_{i=1}^n m(x_i) e^{-m(x_n)}", "is ambiguous"),
        (r"\sum_{i=1} t_i", "both ends"),
        (r"\int_0^T t", "differential"),
        ("sum(i, i = 1..1e9)", "limit"),
        ("(10^9)!", "limit"),
    ],
)
def test_a_claim_keeps_to_its_vocabulary(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, VOCABULARY)


_PIECES = [
    *"tbei019+-/^_(){}|=!',&",
    *(f"\\{name}" for name in ("frac", "ln", "exp", "sum", "prod", "int", "sqrt", "binom", "infty", "hat")),
    *(r"\bar", r"\left", "\\\\", r"\neq", r"\Gamma", "d", "m", "sum(", "integral(", ".."),
    *(r"\begin{cases}", r"\end{cases}", r"\text{if}", "<", " "),
]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(_PIECES), max_size=12))
def test_any_latex_gives_an_expression_or_a_message(pieces):
    with contextlib.suppress(InputError):
        assert isinstance(parse(" ".join(["$", *pieces])), sp.Expr)
    with contextlib.suppress(InputError):
        assert all(isinstance(side, sp.Expr) for side in read(" ".join(pieces), VOCABULARY).sides)
