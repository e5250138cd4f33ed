"""A model's main equations for a web page, which a browser typesets by itself."""

from latex2mathml.converter import convert

from srgm_symbolic.modelling import Model
from srgm_symbolic.output.paper.manuscript import Manuscript
from srgm_symbolic.output.paper.writers import latex_fragment

_ROOM = 40


def main_equations(model: Model) -> list[str]:
    """A <math> element each for the declaration, m, lambda and R, and then for the names that they use."""
    manuscript = Manuscript(model)
    codes = (latex_fragment([each], _ROOM) for each in manuscript.fragment(manuscript.family.main, "times"))
    # The converter knows the environment by another name.
    return [convert(code.replace("{aligned}", "{split}"), display="block") for code in codes]
