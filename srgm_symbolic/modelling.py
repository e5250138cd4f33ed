"""The model that users hold: a declaration, its derived formulas and its compiled functions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, Self

import sympy as sp
from numpy.typing import ArrayLike

from srgm_symbolic import catalogue as entries
from srgm_symbolic.errors import InputError
from srgm_symbolic.files import PathLike, naming_the_file
from srgm_symbolic.numeric import chain_quantities
from srgm_symbolic.numeric.chain import Chain
from srgm_symbolic.numeric.hazards import Hazards
from srgm_symbolic.numeric.kernels import Kernels
from srgm_symbolic.numeric.quantities import evaluate
from srgm_symbolic.numeric.runtime import Values
from srgm_symbolic.numeric.validity import check_declaration
from srgm_symbolic.symbolic.debugging import Debugging
from srgm_symbolic.symbolic.debugging_likelihood import DebuggingLikelihood
from srgm_symbolic.symbolic.declaration import FAULT_BY_FAULT, Declaration, did_you_mean
from srgm_symbolic.symbolic.functions import t
from srgm_symbolic.symbolic.latex import to_latex
from srgm_symbolic.symbolic.likelihood import Likelihood
from srgm_symbolic.symbolic.model_file import read_declaration, write_declaration
from srgm_symbolic.symbolic.process import Process
from srgm_symbolic.symbolic.text import as_formula, to_text
from srgm_symbolic.symbolic.transforms import Form


class Model:
    """A non-homogeneous Poisson process, or a fault-by-fault model.

    Make one with `from_cdf`, `from_hazard`, `load` or `model(name)`.
    Its formulas are sympy expressions in `symbols`, derived when first used.
    """

    def __init__(self, declaration: Declaration) -> None:
        self._declaration = declaration
        self._formulas = (Debugging if declaration.kind == FAULT_BY_FAULT else Process)(declaration)
        self._likelihoods: dict[str, Likelihood | DebuggingLikelihood] = {}

    @classmethod
    def from_cdf(
        cls,
        cdf: str | sp.Expr,
        *,
        kind: str = "finite",
        params: Mapping[str, Any] | None = None,
        fixed: Mapping[str, float] | None = None,
        scale: str | sp.Expr | None = None,
        transforms: Sequence[str] = (),
        name: str = "custom",
        fix_probability: str | float | sp.Expr | None = None,
    ) -> Self:
        """Declare F(t). A finite model has m = scale*F, and an infinite one m = -ln(1 - F).

        `params` gives the domains that are not positive: "real", or a range such as "0..1".
        `transforms` are applied in order: "truncate", "log-time", "learning".
        `fix_probability` is the chance that a fix succeeds, by default 1. Assured release uses it.
        """
        return cls._declared("cdf", cdf, kind, params, fixed, scale, transforms, name, fix_probability)

    @classmethod
    def from_hazard(
        cls,
        hazard: str | sp.Expr,
        *,
        kind: str = "finite",
        params: Mapping[str, Any] | None = None,
        fixed: Mapping[str, float] | None = None,
        scale: str | sp.Expr | None = None,
        transforms: Sequence[str] = (),
        name: str = "custom",
        fix_probability: str | float | sp.Expr | None = None,
    ) -> Self:
        """Declare the hazard h(t), so that F = 1 - exp(-integral of h). The rest is as in `from_cdf`.

        With the kind "fault-by-fault", it is the failure rate after i corrections, such as "D*k^i".
        """
        return cls._declared("hazard", hazard, kind, params, fixed, scale, transforms, name, fix_probability)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a model from a TOML file."""
        with naming_the_file(path):
            return cls._checked(upgraded(read_declaration(path)))

    def save(self, path: PathLike) -> None:
        """Write the declaration to a TOML file."""
        write_declaration(path, self._declaration)

    def fix(self, /, **values: float) -> Self:
        """This model with some parameters held at the given values."""
        return self._checked(replace(self._declaration, fixed={**self.fixed, **values}))

    def transform(self, name: str) -> Self:
        """This model after one more transform."""
        return self._checked(self._declaration.transformed(name))

    @property
    def name(self) -> str:
        return self._declaration.name

    @property
    def kind(self) -> str:
        return self._declaration.kind

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the free parameters."""
        return self._declaration.free

    @property
    def fixed(self) -> dict[str, float]:
        return dict(self._declaration.fixed)

    @property
    def symbols(self) -> dict[str, sp.Symbol]:
        """The symbols of the formulas by name: t, the free parameters, and the x and T of `reliability`."""
        own = (t, *self._formulas.symbols.values(), *self._formulas.reliability_symbols)
        return {str(symbol): symbol for symbol in own}

    @property
    def debugging(self) -> Debugging:
        """A fault-by-fault model's own formulas, such as `correction_time_cdf`."""
        if not isinstance(self._formulas, Debugging):
            raise InputError(f"Model {self.name!r} is a Poisson process, not a fault-by-fault model.")
        return self._formulas

    @property
    def cdf(self) -> sp.Expr:
        return self._process.cdf

    @property
    def pdf(self) -> sp.Expr:
        return self._process.pdf

    @property
    def hazard(self) -> sp.Expr:
        return self._formulas.hazard

    @property
    def mean_value(self) -> sp.Expr:
        """m(t), the expected number of failures by time t."""
        return self._formulas.mean_value

    @property
    def intensity(self) -> sp.Expr:
        """lambda(t) = m'(t), the failure intensity."""
        return self._formulas.intensity

    @property
    def remaining_faults(self) -> sp.Expr:
        """m(infinity) - m(t)."""
        return self._formulas.remaining_faults

    @property
    def reliability(self) -> sp.Expr:
        """R(x|T), the probability of no failure in (T, T + x]; or R(x|i), after i corrections."""
        return self._formulas.reliability

    def likelihood(self, observation: str = "times") -> Likelihood | DebuggingLikelihood:
        """The log-likelihood, score, Hessian and closed forms for "times", "times-with-end" or "counts"."""
        if observation not in self._likelihoods:
            self._likelihoods[observation] = (
                DebuggingLikelihood(self._formulas, observation)
                if isinstance(self._formulas, Debugging)
                else Likelihood(self._formulas, observation)
            )
        return self._likelihoods[observation]

    def evaluate(
        self,
        quantity: str,
        t: ArrayLike,
        parameters: Mapping[str, float],
        *,
        mission: float | None = None,
        count: int | None = None,
    ) -> Values:
        """A quantity, named as its formula is, at one time or an array of them, to about ten digits.

        `count` is the n of G_n(t) and P_n(t), or the l of Phi_l(t), in a fault-by-fault model.
        """
        model, values = self._at(parameters)
        if self.kind == FAULT_BY_FAULT:
            chain = Chain(model._hazards, model._coordinates(values))
            return chain_quantities.evaluate(chain, quantity, t, mission, count)
        if count is not None:
            raise InputError("Only quantities of a fault-by-fault model take a count.")
        return evaluate(model._kernels, quantity, t, values, mission)

    def __repr__(self) -> str:
        if self.kind == FAULT_BY_FAULT:
            return f"<Model {self.name!r}: hazard {to_text(self.hazard)} after i corrections>"
        return f"<Model {self.name!r}: m(t) = {to_text(self.mean_value)}>"

    def _repr_latex_(self) -> str:
        if self.kind == FAULT_BY_FAULT:
            return f"$z_i = {to_latex(self.hazard)}$"
        return f"$m(t) = {to_latex(self.mean_value)}$"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._declaration == other._declaration

    def __hash__(self) -> int:
        return hash((self.name, self._declaration.formula))

    def __reduce__(self) -> tuple[type, tuple[Declaration]]:
        # Generated functions cannot be pickled, so a worker process gets the declaration alone.
        return type(self), (self._declaration,)

    @property
    def _process(self) -> Process:
        if not isinstance(self._formulas, Process):
            raise InputError(
                f"This needs a Poisson process with an F(t), and {self.name!r} is a fault-by-fault model."
            )
        return self._formulas

    @cached_property
    def _kernels(self) -> Kernels:
        return Kernels(self._process)

    @cached_property
    def _hazards(self) -> Hazards:
        return Hazards(self.debugging)

    def _coordinates(self, values: Mapping[str, float]) -> dict[str, float]:
        return {name: self._declaration.domains[name].coordinate(values[name]) for name in self.parameters}

    def _allowed(self, parameters: Mapping[str, float]) -> dict[str, float]:
        """The values that are given, checked, under the names as the declaration spells them."""
        if not isinstance(parameters, Mapping):
            raise InputError("The parameters must map names to values, as a dict does.")
        given = {self._declaration.spelled(name): value for name, value in parameters.items()}
        return {name: self._declaration.allowed_value(name, value) for name, value in given.items()}

    def _at(self, parameters: Mapping[str, float]) -> tuple["Model", dict[str, float]]:
        """The checked values of the free parameters, and the model to use them with."""
        values = self._allowed(parameters)
        if missing := [name for name in self.parameters if name not in values]:
            raise InputError(f"Model {self.name!r} needs a value for {', '.join(missing)}.")
        for name, value in self.fixed.items():
            if values.get(name, value) != value:
                raise InputError(f"Parameter {name} is fixed at {value:g}, and cannot be {values[name]:g}.")
        # The end of a range has no coordinate, so it goes into the formula instead.
        domains = self._declaration.domains
        ends = {
            name: values[name]
            for name in self.parameters
            if values[name] in (domains[name].lower, domains[name].upper)
        }
        return self.fix(**ends) if ends else self, values

    @classmethod
    def _declared(
        cls,
        form: Form,
        formula: Any,
        kind: str,
        params: Any,
        fixed: Any,
        scale: Any,
        transforms: Any,
        name: str,
        fix_probability: Any,
    ) -> Self:
        if isinstance(fix_probability, int | float):
            fix_probability = str(fix_probability)
        chance = None if fix_probability is None else as_formula(fix_probability, "fix probability")
        scale = None if scale is None else as_formula(scale, "scale")
        transforms = (transforms,) if isinstance(transforms, str) else tuple(transforms)
        text = as_formula(formula, form)
        return cls._checked(
            Declaration(form, text, kind, params or {}, fixed or {}, scale, transforms, name, None, chance)
        )

    @classmethod
    def _checked(cls, declaration: Declaration) -> Self:
        model = cls(declaration)
        if declaration.kind == FAULT_BY_FAULT:
            model._hazards.check()
        else:
            check_declaration(model._kernels)
            _ = model._formulas.fix_probability
        return model


@cache
def _catalogue() -> dict[str, Model]:
    # The tests check these declarations, so that listing them derives nothing.
    return {declaration.name: Model(declaration) for declaration in entries.DECLARATIONS}


def models(family: str = "nhpp") -> list[Model]:
    """The catalogue's models of one family, "nhpp" or "fault-by-fault", or "all" of them."""
    if family not in ("nhpp", FAULT_BY_FAULT, "all"):
        raise InputError(f"The family must be 'nhpp', 'fault-by-fault' or 'all', not {family!r}.")
    return [
        each
        for each in _catalogue().values()
        if family == "all" or (each.kind == FAULT_BY_FAULT) == (family == FAULT_BY_FAULT)
    ]


def upgraded(stored: Declaration) -> Declaration:
    """Version 1 of the stored formats had no fix probability, so a catalogue model gets its own back."""
    listed = _catalogue().get(stored.name)
    if stored.fix_probability is None and listed is not None and stored.kind != FAULT_BY_FAULT:
        own = listed._declaration
        if (stored.formula, stored.scale) == (own.formula, own.scale):
            return replace(stored, fix_probability=own.fix_probability)
    return stored


def model(name: str) -> Model:
    """A catalogue model, by its name or an alias."""
    key = "-".join(str(name).lower().replace("_", " ").split())
    found = _catalogue().get(entries.ALIASES.get(key, key))
    if found is None:
        advice = did_you_mean(key, [*_catalogue(), *entries.ALIASES])
        raise InputError(f"The catalogue has no model {name!r}.{advice} `srgm models` lists them.")
    return found


def as_model(given: Model | str) -> Model:
    if not isinstance(given, Model | str):
        raise InputError(f"The model must be a Model or a catalogue name, not {type(given).__name__}.")
    return model(given) if isinstance(given, str) else given
