import shutil
import subprocess

import pytest
import sympy as sp

import srgm_symbolic as srgm
from srgm_symbolic import Model
from srgm_symbolic.output.abbreviations import Abbreviations
from srgm_symbolic.output.derivation import derivation_document, derivation_latex
from srgm_symbolic.symbolic.latex import to_latex
from srgm_symbolic.symbolic.likelihood import OBSERVATIONS
from srgm_symbolic.symbolic.parser import parse


@pytest.mark.parametrize("model", srgm.models(), ids=lambda model: model.name)
def test_a_printed_formula_can_be_typed_back_in(model):
    formulas = derivation_document(model, [])["formulas"]
    point = {symbol: 0.3 + 0.1 * rank for rank, symbol in enumerate(model.symbols.values())}
    for name in ("cdf", "intensity", "reliability"):
        typed = parse(formulas[name], model.symbols)
        assert float(typed.evalf(subs=point)) == pytest.approx(float(getattr(model, name).evalf(subs=point)))


def test_abbreviations_expand_to_the_formula():
    entry = srgm.model("truncated-logistic").likelihood("counts").hessian[1, 2]
    short, definitions = Abbreviations(sp.Symbol("A")).shortened(entry)
    assert definitions
    for name, meaning in reversed(definitions):
        short = short.xreplace({name: meaning})
    assert short == entry


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("b0", "b_{0}"),
        ("lambda", r"\lambda"),
        ("λ", r"{\lambda}"),
        ("kdot", r"\mathit{kdot}"),
        ("a_b_c", r"a_{\mathit{b\_c}}"),
    ],
)
def test_a_parameter_name_is_never_read_as_markup(name, latex):
    assert to_latex(sp.Symbol(name)) == latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_document_compiles_with_a_hostile_name(tmp_path):
    model = Model.from_cdf("gammainc(κ_1, rate_a_b*t)", name=r"\input{x} 100% #1 & $é$ ^_~")
    (tmp_path / "model.tex").write_text(derivation_latex(model, list(OBSERVATIONS)), encoding="ascii")
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "model.tex"], cwd=tmp_path, capture_output=True, input=b""
    )
    assert run.returncode == 0, run.stdout[-800:]
