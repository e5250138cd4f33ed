"""Formulas, declarations, and everything sympy derives from them."""
