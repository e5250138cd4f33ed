"""The models that the flags ask for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from srgm_symbolic import modelling
from srgm_symbolic.cli.options import Many
from srgm_symbolic.errors import InputError
from srgm_symbolic.files import naming_the_file
from srgm_symbolic.modelling import Model
from srgm_symbolic.symbolic.declaration import Declaration, normalised
from srgm_symbolic.symbolic.model_file import read_declaration
from srgm_symbolic.symbolic.transforms import Form


@dataclass(frozen=True)
class Selection:
    names: Many
    cdfs: Many
    hazards: Many
    files: Many
    kind: str | None
    scale: str | None
    params: Many
    settings: Many
    transforms: Many

    @property
    def is_whole_catalogue(self) -> bool:
        return not (self.names or self.cdfs or self.hazards or self.files)

    def single(self) -> Model:
        if self.is_whole_catalogue:
            raise InputError("Name a model with --model, --cdf, --hazard or --model-file.")
        first, *others = self.models()
        if others:
            raise InputError(f"This command takes one model, and {len(others) + 1} were given.")
        return first

    def models(self) -> list[Model]:
        """--param and --set apply to each model that has the parameter, and at least one must."""
        if (self.kind or self.scale) and not (self.cdfs or self.hazards):
            raise InputError("--kind and --scale belong to a model declared with --cdf or --hazard.")
        if self.transforms and self.is_whole_catalogue:
            raise InputError("--transform needs a model: --model, --cdf, --hazard or --model-file.")
        domains, values = assignments(self.params, "--param", ":"), assignments(self.settings, "--set", "=")
        sources = list(self._sources())
        for name in [*domains, *values]:
            if not any(name in declaration.domains for declaration, _ in sources):
                if len(sources) == 1:
                    sources[0][0].require_parameter(name)
                raise InputError(f"None of the models has a parameter {name!r}.")
        catalogue = {model.name: model for model in modelling.models()}
        models = []
        for declaration, path in sources:
            own_domains, own_values = (
                {k: v for k, v in each.items() if k in declaration.domains} for each in (domains, values)
            )
            changed = replace(
                declaration,
                params={**declaration.params, **own_domains},
                fixed={**declaration.fixed, **own_values},
            )
            listed = catalogue.get(changed.name)
            with naming_the_file(path):
                models.append(
                    listed if listed and listed._declaration == changed else Model._checked(changed)
                )
        return models

    def _sources(self) -> Iterator[tuple[Declaration, str | None]]:
        transforms = tuple(self.transforms or ())
        names = [name for entry in self.names or () for name in entry.split(",")]
        named = modelling.models() if self.is_whole_catalogue else dict.fromkeys(map(modelling.model, names))
        for model in named:
            yield model._declaration.transformed(*transforms), None
        for path in self.files or ():
            with naming_the_file(path):
                declaration = read_declaration(path).transformed(*transforms)
            yield declaration, path
        forms: tuple[tuple[Form, Many], ...] = (("cdf", self.cdfs), ("hazard", self.hazards))
        typed = [(form, formula) for form, formulas in forms for formula in formulas or ()]
        for number, (form, formula) in enumerate(typed, 1):
            name = "custom" if len(typed) == 1 else f"custom-{number}"
            yield (
                Declaration(
                    form, formula, self.kind or "finite", scale=self.scale, transforms=transforms, name=name
                ),
                None,
            )


def assignments(entries: Many, flag: str, separator: str) -> dict[str, str]:
    result: dict[str, str] = {}
    for entry in entries or ():
        name, found, value = (part.strip() for part in entry.partition(separator))
        if not (name and found and value):
            example = "b=0.01" if separator == "=" else "mu:real or p:0..1"
            raise InputError(f"{flag} {entry!r} is not understood. Write it like {flag} {example}.")
        if result.setdefault(normalised(name), value) != value:
            raise InputError(f"{flag} gives {name!r} twice.")
    return result
