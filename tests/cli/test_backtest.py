import json

import numpy as np
import pytest
from typer.testing import CliRunner

import srgm_symbolic as srgm
from srgm_symbolic.cli.commands import app

MODELS = ["go", "dss"]


def test_each_trial_is_the_forecast_that_would_have_been_made(ntds):
    result = srgm.backtest(srgm.rank(ntds, MODELS), level=0.8)
    assert sorted({trial.stopped_at for trial in result.trials}) == [100, 125, 150, 175, 200]
    for trial in result.trials[::3]:
        known, period = srgm.rank(ntds.until(trial.stopped_at), MODELS), trial.until - trial.stopped_at
        assert trial.forecast == srgm.predict(known, period=period, level=0.8, upcoming=0).failures_in_period
        assert trial.came == np.sum((ntds.times > trial.stopped_at) & (ntds.times <= trial.until))


@pytest.mark.parametrize("ends", [None, np.arange(1.0, 41)], ids=["times", "counts"])
def test_stops_fitted_together_give_the_forecasts_of_stops_fitted_alone(ends):
    end, models = None if ends is not None else 40.0, ["go", "weibull", "log-normal", "burr"]
    data = srgm.simulate("weibull", {"theta": 300, "b": 0.04, "c": 1.2}, end=end, ends=ends, seed=3)
    for trial in srgm.backtest(srgm.rank(data, models)).trials[::2]:
        known, period = srgm.rank(data.until(trial.stopped_at), models), trial.until - trial.stopped_at
        alone = srgm.predict(known, period=period, upcoming=0).failures_in_period
        assert trial.forecast.estimate == pytest.approx(alone.estimate, rel=1e-6)
        assert trial.forecast.prediction_interval == alone.prediction_interval


def test_a_surprise_is_a_miss_and_no_counted_interval_is_split():
    counts = [300, 150, 70, 30, 15, 8, 4, 2, 1, 0, 900]
    result = srgm.backtest(srgm.rank(srgm.FailureData.from_counts(counts), MODELS))
    for trial in result.trials:
        assert trial.came == sum(counts[round(trial.stopped_at) : round(trial.until)])
        assert trial.is_above == (trial.until == 11)
    assert "In 5, more failures came" in " ".join(str(result).split())


@pytest.mark.slow
def test_one_model_is_tested_alone_and_may_have_had_no_forecast(ntds):
    result = srgm.backtest(srgm.fit("go", ntds), period=250)
    assert (result.method, result.trials[0].held, result.trials[-1].held) == ("single_model", None, True)
    assert "no forecast" in str(result)


def test_the_command_gives_the_librarys_numbers_and_a_plot(ntds, tmp_path):
    flags = ["--model", "go,dss", "--period", "200", "--json", "--plot", str(tmp_path / "backtest.svg")]
    printed = CliRunner().invoke(app, ["backtest", "ntds", *flags], catch_exceptions=False).stdout
    assert json.loads(printed) == srgm.backtest(srgm.rank(ntds, MODELS), period=200).to_dict()
    assert "<svg" in (tmp_path / "backtest.svg").read_text()


@pytest.mark.parametrize(
    ("source", "options", "complaint"),
    [
        (srgm.FailureData.from_times([1, 2, 3]), {}, "too few"),
        (srgm.FailureData.from_counts([40]), {}, "too few"),
        (srgm.FailureData.from_counts([9, 5, 1]), {"period": 0}, "period must be positive"),
        ("ntds", {}, "not str"),
    ],
)
def test_what_cannot_be_tested_is_refused(source, options, complaint):
    with pytest.raises(srgm.InputError, match=complaint):
        srgm.backtest(source, **options)
