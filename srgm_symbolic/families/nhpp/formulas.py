"""The failure process of a declaration: F, f, the hazard, m(t), lambda(t) and what follows from them."""

from functools import cached_property

import sympy as sp

from srgm_symbolic.errors import InputError
from srgm_symbolic.families.declaration import FORMS, STATE
from srgm_symbolic.families.formulas import Formulas
from srgm_symbolic.families.law import Law
from srgm_symbolic.families.nhpp.growth import DERIVED, Growth
from srgm_symbolic.families.transforms import TRANSFORMS
from srgm_symbolic.formula.algebra import tidy
from srgm_symbolic.formula.cases import branches, in_cases
from srgm_symbolic.formula.differential import state
from srgm_symbolic.formula.functions import t
from srgm_symbolic.formula.limits import limit
from srgm_symbolic.formula.parser import parse
from srgm_symbolic.formula.solution import Solution


class PoissonFormulas(Formulas):
    @cached_property
    def meanings(self) -> dict[str, sp.Expr]:
        """What each name in the declared formula stands for."""
        return self._meanings | ({STATE: state} if self.declaration.form == "ode" else {})

    @cached_property
    def declared(self) -> sp.Expr:
        """The declared formula, with any cases outermost."""
        form, expr = self.declaration.form, self._read(self.declaration.formula)
        if expr == 0 or (form in ("cdf", "mean_value") and not expr.has(t)):
            problem = "does not depend on t" if form in ("cdf", "mean_value") else "is 0 at all times"
            advice = (
                "Look at the fixed values" if self.declaration.fixed else "Write products with *, as in b*t"
            )
            raise InputError(f"{'The hazard' if form == 'hazard' else FORMS[form].sign} {problem}. {advice}.")
        return expr

    @cached_property
    def effort_curve(self) -> sp.Expr | None:
        """W(t), if the model runs on that clock."""
        text = self.declaration.effort_curve
        return None if text is None else self._read(text)

    @cached_property
    def growth(self) -> Growth:
        declaration = self.declaration
        if declaration.form == "cdf" or declaration.form == "hazard":
            scale = parse(declaration.scale_formula, self._meanings) if declaration.kind == "finite" else None
            if scale is not None and scale.has(t):
                raise InputError("The scale must not depend on t.")
            growth = Growth(Law(declaration.form, self.declared, self.assumptions), scale)
        else:
            growth = DERIVED[declaration.form](self.declared, self.assumptions)
        if not declaration.transforms and self.effort_curve is None:
            return growth
        if (law := growth.law).expr.has(Solution):
            raise InputError("A transform or an effort curve needs m(t) in closed form, and none was found.")
        for transform in map(TRANSFORMS.__getitem__, declaration.transforms):
            law = transform.apply(law, *(self._meanings[name] for name in transform.params))
        if self.effort_curve is not None:
            law = law.on_clock(self.effort_curve)
        if law.form == "cdf" and not law.expr.has(t):
            raise InputError("F(t) does not depend on t. Look at the fixed values.")
        return Growth(law, growth.scale, growth.offset)

    @property
    def law(self) -> Law:
        return self.growth.law

    @property
    def is_finite(self) -> bool:
        """Whether m(t) is a number of faults times F(t)."""
        return (
            self.growth.scale is not None
            if self.declaration.is_derived
            else self.declaration.kind == "finite"
        )

    @property
    def kind(self) -> str:
        return "finite" if self.is_finite else "infinite"

    @property
    def scale(self) -> sp.Expr:
        return sp.S.One if self.growth.scale is None else self.growth.scale

    @property
    def offset(self) -> sp.Expr:
        """m(0), which is 0 unless a declared m(t) starts higher."""
        return self.growth.offset

    @property
    def cumulative_hazard(self) -> sp.Expr:
        return self.law.cumulative_hazard

    @property
    def cdf(self) -> sp.Expr:
        return self.law.cdf

    @cached_property
    def survival(self) -> sp.Expr:
        return self.law.each(lambda cdf: 1 - cdf, self.cdf)

    @cached_property
    def pdf(self) -> sp.Expr:
        if self.law.form == "cdf":
            return self.law.each(lambda cdf: tidy(cdf.diff(t)), self.cdf)
        return self.law.each(sp.Mul, self.law.expr, self.survival)

    @cached_property
    def hazard(self) -> sp.Expr:
        """Beyond the end of a bounded support no fault is left, and it is infinite."""
        if self.law.form == "hazard":
            return self.law.expr
        return self.law.each(lambda f, s: sp.oo if s == 0 else tidy(f / tidy(s)), self.pdf, self.survival)

    @cached_property
    def expected_failures(self) -> sp.Expr:
        """m(t) - m(0), the mean of the count by time t."""
        if self.growth.mean_value is not None and self.offset == 0:
            return self.growth.mean_value
        return self.law.each(sp.Mul, self.scale, self.cdf) if self.is_finite else self.cumulative_hazard

    @cached_property
    def mean_value(self) -> sp.Expr:
        if self.growth.mean_value is not None:
            return self.growth.mean_value
        return self.law.each(sp.Add, self.offset, self.expected_failures)

    @cached_property
    def intensity(self) -> sp.Expr:
        if self.growth.intensity is not None:
            return self.growth.intensity
        return self.law.each(sp.Mul, self.scale, self.pdf) if self.is_finite else self.hazard

    @cached_property
    def switches(self) -> list[sp.Rel]:
        """The conditions on t at which the formulas change from one case to another."""
        found = branches(sp.Tuple(self.intensity, self.expected_failures), self.assumptions)
        return list(dict.fromkeys(each for branch in found for each in branch.met if each.has(t)))

    @cached_property
    def total_faults(self) -> sp.Expr:
        """m(infinity)."""
        rising = self.cdf if self.is_finite else self.cumulative_hazard
        if rising.has(sp.Integral):
            return self.offset + self.scale * rising.xreplace({t: sp.oo})
        if (end := limit(rising, sp.oo, self.assumptions)) is None:
            end = sp.Limit(rising, t, sp.oo)
        if end == sp.oo or self.offset == 0:
            return end if end == sp.oo else self.scale * end
        return self.law.each(lambda *parts: tidy(parts[0] + self.scale * parts[1]), self.offset, end)

    @cached_property
    def remaining_faults(self) -> sp.Expr:
        def short_of(total: sp.Expr, mean: sp.Expr) -> sp.Expr:
            if total == sp.oo:
                return total
            if total.has(sp.Limit, sp.oo):
                return total - mean
            if self.declaration.is_derived:
                return tidy(total - mean)
            return self.scale * tidy(total / self.scale - mean / self.scale)

        if self.total_faults.has(sp.Limit):
            return self.total_faults - self.mean_value
        return self.law.each(short_of, self.total_faults, self.mean_value)

    @cached_property
    def reliability_symbols(self) -> tuple[sp.Symbol, sp.Symbol]:
        """The mission time x and the time T at which the mission starts."""
        return self.own_symbol("x", positive=True), self.own_symbol("T", positive=True)

    @cached_property
    def reliability(self) -> sp.Expr:
        """R(x|T), the probability of no failure in (T, T + x]."""
        mission, start = self.reliability_symbols
        return sp.exp(-self.expected_between(start, start + mission))

    def _read(self, text: str) -> sp.Expr:
        expr = in_cases(parse(text, self.meanings), self.assumptions)
        if expr.has(sp.nan, sp.zoo):
            raise InputError("In one of its cases the formula has no value. Look for a division by 0.")
        return expr
