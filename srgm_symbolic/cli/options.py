"""The flags that several commands share."""

from typing import Annotated, Any

import typer


def _model_option(flag: str, metavar: str, description: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=description, rich_help_panel="Model", show_default=False)


Many = list[str] | None
Names = Annotated[Many, _model_option("--model", "NAME", "A catalogue model; `srgm models` lists them.")]
Cdfs = Annotated[Many, _model_option("--cdf", "EXPR", "Declare a model by F(t), such as '1 - exp(-b*t^2)'.")]
Hazards = Annotated[Many, _model_option("--hazard", "EXPR", "Declare a model by its hazard h(t).")]
Files = Annotated[Many, _model_option("--model-file", "FILE", "A declaration kept in a TOML file.")]
Kind = Annotated[
    str | None,
    _model_option("--kind", "KIND", "finite (the default): m = theta F. infinite: m = -ln(1 - F)."),
]
Scale = Annotated[
    str | None, _model_option("--scale", "EXPR", "The factor before F(t) in place of theta, such as a/p.")
]
Params = Annotated[
    Many, _model_option("--param", "NAME:DOMAIN", "real, or a range such as 0..1. The default is positive.")
]
Settings = Annotated[Many, _model_option("--set", "NAME=VALUE", "Fix a parameter.")]
Transforms = Annotated[Many, _model_option("--transform", "NAME", "truncate, log-time or learning.")]

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Level = Annotated[float, typer.Option("--level", metavar="SHARE", help="The confidence level of intervals.")]
Seed = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="Seed the random numbers, to repeat a run.")
]
Checked = Annotated[
    bool, typer.Option("--check", help="Compute the log-likelihood and score again in mpmath.")
]
