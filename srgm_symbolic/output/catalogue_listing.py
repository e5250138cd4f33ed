"""The catalogue, for people and for programs."""

from typing import Any

from srgm_symbolic import modelling
from srgm_symbolic.catalogue import ALIASES, DECLARATIONS
from srgm_symbolic.symbolic.declaration import FAULT_BY_FAULT
from srgm_symbolic.symbolic.text import to_text


def catalogue_document() -> dict[str, Any]:
    return {
        "models": [
            {
                "name": declaration.name,
                "kind": declaration.kind,
                declaration.form: declaration.formula,
                "transforms": list(declaration.transforms),
                "scale": declaration.scale_formula if declaration.kind == "finite" else None,
                "fix_probability": declaration.fix_probability,
                "parameters": {name: str(domain) for name, domain in declaration.domains.items()},
                "aliases": [alias for alias, name in ALIASES.items() if name == declaration.name],
                "citation": declaration.citation,
            }
            for declaration in DECLARATIONS
        ]
    }


def catalogue_text() -> str:
    entries = []
    for model in catalogue_document()["models"]:
        aliases = f" (also {', '.join(model['aliases'])})" if model["aliases"] else ""
        law = f"F(t) = {model['cdf']}" if "cdf" in model else f"h(t) = {model['hazard']}"
        if model["transforms"]:
            result = to_text(modelling.model(model["name"]).cdf)
            origin = f"the transform {', '.join(model['transforms'])} of {law.partition(' = ')[2]}"
            law = f"F(t) = {result}\n    {origin}"
        mean = f"m(t) = {model['scale']}*F(t)" if model["scale"] else "m(t) = the cumulative hazard"
        if model["kind"] == FAULT_BY_FAULT:
            law, mean = f"hazard after i corrections: {model['hazard']}", "fault by fault"
        if model["fix_probability"]:
            mean += f"\n    fix probability: {model['fix_probability']}"
        parameters = ", ".join(
            name if domain == "positive" else f"{name} ({domain})"
            for name, domain in model["parameters"].items()
        )
        entries.append(
            f"{model['name']}{aliases}\n    {law}\n    {mean}\n"
            f"    parameters: {parameters}\n    source: {model['citation']}"
        )
    return "\n\n".join([*entries, "Parameters are positive unless a domain is given."])
