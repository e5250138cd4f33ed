"""The steps of `srgm fit` and `srgm show`."""

from dataclasses import dataclass

from srgm_symbolic.cli.terminal import note, progress_bar, show, show_json
from srgm_symbolic.estimation.uncertainty import normal_quantile
from srgm_symbolic.files import refuse_overwriting
from srgm_symbolic.output.blocks import to_plain_text
from srgm_symbolic.output.ranking_summary import ranking_blocks
from srgm_symbolic.results.documents import bootstrap_document, check_document
from srgm_symbolic.results.rankings import Ranking


@dataclass(frozen=True)
class Extras:
    """What to work out beyond the estimates."""

    level: float
    profile: bool = True
    check: bool = False
    replicates: int | None = None
    seed: int | None = None
    jobs: int = 1

    def __post_init__(self) -> None:
        normal_quantile(self.level)


def save_best(ranking: Ranking, path: str, inputs: list[str]) -> None:
    refuse_overwriting("--save", path, inputs)
    fit = ranking.recommended or ranking.fits[0]
    fit.save(path)
    note(f"Saved the fit of {fit.model.name} to {path}.")


def report(ranking: Ranking, extras: Extras, as_json: bool) -> None:
    document = ranking.to_dict(level=extras.level, profile=extras.profile)
    if extras.replicates is not None and ranking.recommended is None:
        note("Warning: no fit converged, so there is nothing to bootstrap.")
    for fit, entry in zip(ranking.fits, document["fits"], strict=True):
        if extras.check and fit.log_likelihood is not None:
            with progress_bar("Checking"):
                entry["check"] = check_document(fit.check())
        if extras.replicates is not None and fit is ranking.recommended:
            with progress_bar("Bootstrap", extras.replicates) as advance:
                result = fit.bootstrap(
                    extras.replicates, seed=extras.seed, jobs=extras.jobs, progress=advance
                )
            entry["intervals"]["bootstrap"] = bootstrap_document(result, extras.level)
    if as_json:
        show_json(document)
    else:
        show(to_plain_text(ranking_blocks(document)))
