"""The report's plots, as images that live inside the page."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from matplotlib.axes import Axes

from srgm_symbolic.analyses.backtest import Backtest
from srgm_symbolic.analyses.forecast.forecasts import Forecast
from srgm_symbolic.analyses.release.releases import Release
from srgm_symbolic.plots import curves, diagnostics, fans, outlook
from srgm_symbolic.plots.canvas import inline
from srgm_symbolic.plots.release import release_cost, release_reliability

# Small, so that the lettering can still be read at the width of a phone.
_INCHES = (4.9, 3.6)


@dataclass(frozen=True)
class Picture:
    caption: str
    source: str


def pictures(forecast: Forecast, release: Release | None) -> list[Picture]:
    plots: dict[str, Callable[[Axes], Axes]] = {
        "The failures found so far, and those to expect if testing goes on.": partial(
            fans.forecast, forecast
        ),
        "How often failures have come, and the rate to expect.": partial(outlook.future_intensity, forecast),
        "The models that fit the past best. A curve that flattens means growth.": partial(
            curves.cumulative, forecast.ranking, level=forecast.level
        ),
        "The trend test on all the failures until each time. Below the band, they are slowing down.": partial(
            diagnostics.laplace, forecast.trend
        ),
    }
    if release is not None and release.terms.has_costs:
        plots["The total cost of releasing at each time."] = partial(release_cost, release)
    if release is not None and release.terms.mission is not None:
        plots["The reliability of a release at each time."] = partial(release_reliability, release)
    return [Picture(caption, inline(plot, _INCHES)[0]) for caption, plot in plots.items()]


def backtest_picture(result: Backtest) -> Picture:
    caption = "Each fan is the forecast that would have been made at its left end."
    return Picture(caption, inline(partial(fans.backtest, result), _INCHES)[0])
