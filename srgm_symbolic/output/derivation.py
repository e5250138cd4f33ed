"""Everything derived for a model, as text, Markdown, a LaTeX document or JSON."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from srgm_symbolic.modelling import Model
from srgm_symbolic.numeric.jets import pairs
from srgm_symbolic.output.abbreviations import Abbreviations
from srgm_symbolic.symbolic.functions import gammainc, gammainc_dk
from srgm_symbolic.symbolic.latex import to_latex
from srgm_symbolic.symbolic.likelihood import OBSERVATIONS
from srgm_symbolic.symbolic.text import to_text
from srgm_symbolic.wording import printable

_QUANTITIES = (
    ("cdf", "F(t)", "F(t)"),
    ("pdf", "f(t)", "f(t)"),
    ("hazard", "h(t)", "h(t)"),
    ("mean_value", "m(t)", "m(t)"),
    ("intensity", "lambda(t)", r"\lambda(t)"),
    ("remaining_faults", "m(infinity) - m(t)", r"m(\infty) - m(t)"),
)
_LATEX_ESCAPES = {c: f"\\{c}" for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath}
\setlength{\parindent}{0pt}
\newcommand{\formula}[1]{\par\medskip{\raggedright\hangindent=2em\lineskip=6pt\lineskiplimit=6pt
  $\displaystyle #1$\par}}
\begin{document}"""


@dataclass(frozen=True)
class _Equation:
    key: str
    text: str
    latex: str
    expr: sp.Expr


@dataclass(frozen=True)
class _Section:
    key: str
    title: str
    equations: list[_Equation]


def derivation_document(model: Model, observations: Sequence[str]) -> dict[str, Any]:
    formulas, *likelihoods = (
        (section.key, {equation.key: to_text(equation.expr) for equation in section.equations})
        for section in _sections(model, observations)
    )
    return {
        "model": model.name,
        "kind": model.kind,
        "formulas": formulas[1],
        "likelihoods": dict(likelihoods),
    }


def derivation_text(model: Model, observations: Sequence[str]) -> str:
    lines = [printable(model.name), *_notes(model)]
    for section in _sections(model, observations):
        lines += ["", section.title, "-" * len(section.title)]
        lines += [f"{equation.text} = {to_text(equation.expr)}" for equation in section.equations]
    return "\n".join(lines)


def derivation_markdown(model: Model, observations: Sequence[str]) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_{}\[\]<>#|$&!~])", r"\\\1", printable(text).replace("\n", " "))

    parts = [f"# {escaped(model.name)}", *map(escaped, _notes(model))]
    for section in _sections(model, observations):
        parts += [f"## {escaped(section.title)}", *(f"$${line}$$" for line in _latex_lines(model, section))]
    return "\n\n".join(parts)


def derivation_latex(model: Model, observations: Sequence[str]) -> str:
    def escaped(text: str) -> str:
        plain = printable(text).replace("\n", " ").encode("ascii", "backslashreplace").decode()
        return "".join(_LATEX_ESCAPES.get(character, character) for character in plain)

    parts = [_PREAMBLE, rf"\section*{{{escaped(model.name)}}}", *map(escaped, _notes(model))]
    for section in _sections(model, observations):
        title = re.sub(r"([a-z]_(?:\w|\(j-1\))|\bj = 1|\bJ\b)", _as_maths, section.title)
        parts += [
            rf"\subsection*{{{title}}}",
            *(rf"\formula{{{line}}}" for line in _latex_lines(model, section)),
        ]
    return "\n\n".join([*parts, r"\end{document}"])


def _as_maths(match: re.Match[str]) -> str:
    return "$" + match.group().replace("(", "{").replace(")", "}") + "$"


def _notes(model: Model) -> list[str]:
    declaration = model._declaration
    parameters = [
        f"{name} = {model.fixed[name]:g}" if name in model.fixed else f"{name} ({domain})"
        for name, domain in declaration.domains.items()
    ]
    notes = [f"A process of the {model.kind} kind. Parameters: {', '.join(parameters) or 'none'}."]
    if model.cdf.has(gammainc, gammainc_dk):
        notes.append(
            "gammainc(k, x), or P(k, x), is the regularised lower incomplete gamma function. "
            "gammainc_dk(n, k, x), or P with (n) above it, is its n-th derivative in k. "
            "polygamma(n, k), or psi with (n) above it, is the n-th derivative of the digamma function."
        )
    return notes


def _sections(model: Model, observations: Sequence[str]) -> Iterator[_Section]:
    mission, start = model._process.reliability_symbols
    formulas = [_Equation(key, text, latex, getattr(model, key)) for key, text, latex in _QUANTITIES]
    reliability = (f"R({mission}|{start})", rf"R({to_latex(mission)} \mid {to_latex(start)})")
    yield _Section(
        "formulas", "The process", [*formulas, _Equation("reliability", *reliability, model.reliability)]
    )
    names = model.parameters
    latex = {name: to_latex(model.symbols[name]) for name in names}
    for observation in observations:
        likelihood = model.likelihood(observation)
        equations = [_Equation("log_likelihood", "ln L", r"\ln L", likelihood.log_likelihood)]
        for name, score in likelihood.score.items():
            left = rf"\frac{{\partial \ln L}}{{\partial {latex[name]}}}"
            equations.append(_Equation(f"score:{name}", f"d ln L/d {name}", left, score))
        for name, form in likelihood.closed_forms.items():
            equations.append(
                _Equation(f"estimate:{name}", f"estimate of {name}", rf"\hat{{{latex[name]}}}", form)
            )
        for i, j in pairs(len(names)):
            a, b = names[i], names[j]
            left = rf"\frac{{\partial^2 \ln L}}{{\partial {latex[a]} \, \partial {latex[b]}}}"
            equations.append(
                _Equation(f"hessian:{a},{b}", f"d2 ln L/d {a} d {b}", left, likelihood.hessian[i, j])
            )
        yield _Section(observation, f"Likelihood of {OBSERVATIONS[observation]}", equations)


def _latex_lines(model: Model, section: _Section) -> Iterator[str]:
    """Each equation, followed by the definitions of the abbreviations that it is the first to use."""
    abbreviations = Abbreviations(model._process.own_symbol("A"))
    for equation in section.equations:
        expr, definitions = abbreviations.shortened(equation.expr)
        yield f"{equation.latex} = {to_latex(expr)}"
        for name, meaning in definitions:
            yield rf"\quad \text{{where }} {to_latex(name)} = {to_latex(meaning)}"
