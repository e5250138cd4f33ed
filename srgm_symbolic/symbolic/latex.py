"""sympy to LaTeX."""

import re
import unicodedata

import sympy as sp
from sympy.printing.latex import LatexPrinter, greek_letters_set, tex_greek_dictionary

from srgm_symbolic.symbolic.text import in_reading_order

_GREEK = greek_letters_set | {name.capitalize() for name in greek_letters_set}


class _Printer(LatexPrinter):
    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        # sympy would read a name such as "abs" or "kdot" as markup.
        name = expr.name.rstrip("'")
        stem = re.split(r"_|(?<=\D)\d+$", name)[0]
        index = name[len(stem) :].removeprefix("_")
        return _word(stem) + expr.name[len(name) :] + (f"_{{{_word(index)}}}" if index else "")

    def _print_polygamma(self, expr: sp.polygamma, exp: str | None = None) -> str:
        order, argument = map(self._print, expr.args)
        call = rf"\psi^{{({order})}}\left({argument}\right)"
        return call if exp is None else rf"\left({call}\right)^{{{exp}}}"

    def _as_ordered_terms(self, expr: sp.Add, order: str | None = None) -> list[sp.Expr]:
        return in_reading_order(expr)


def to_latex(expr: sp.Basic) -> str:
    return str(_Printer({"ln_notation": True}).doprint(expr))


def _word(word: str) -> str:
    if word in _GREEK:
        return str(tex_greek_dictionary.get(word, f"\\{word}"))
    if word.isascii():
        escaped = word.replace("_", r"\_")
        return escaped if len(word) == 1 or word.isdigit() else rf"\mathit{{{escaped}}}"
    return "{" + " ".join(map(_letter, word)) + "}"


def _letter(letter: str) -> str:
    if letter.isascii():
        return _word(letter)
    described = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split()
    name = (
        described[-1].capitalize() if "CAPITAL" in described else described[-1].lower() if described else ""
    )
    # pdflatex knows few other letters, so those are given by their code points.
    return _word(name) if described[:1] == ["GREEK"] and name in _GREEK else rf"\mathrm{{U{ord(letter):04X}}}"
