"""Declare a model as a paper prints it, and write its derivation as a LaTeX document."""

from pathlib import Path

import srgm_symbolic as srgm

model = srgm.Model.from_cdf(r"F(t) = 1 - (1 + \beta_2 t) e^{-\beta_2 t}", name="Delayed S-shaped model")
derivation = srgm.derive(model, observations="times")

Path("derivation.tex").write_text(derivation.summary(format="latex"), encoding="utf-8")
print("Wrote derivation.tex; compile it with pdflatex. One of its equations:")
print(derivation.equation("score:beta_2"))
