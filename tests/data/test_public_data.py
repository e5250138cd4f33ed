"""Every public data set, against a reading of the same file by csv or openpyxl."""

import csv
import itertools

import openpyxl
import pytest

from srgm_symbolic.data import FailureData, read_data
from srgm_symbolic.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::srgm_symbolic.errors.DataWarning")


@pytest.fixture
def sfrat(shared):
    return shared / "data" / "sfrat" / "example_failure_data_sets.xlsx"


def test_every_musa_file(shared):
    paths = sorted((shared / "data" / "musa").glob("*.csv"))
    assert len(paths) == 32
    for path in paths:
        rows = list(csv.DictReader(path.read_text().splitlines()))
        stops = list(itertools.accumulate(float(row["time"]) for row in rows))
        data = read_data(path)
        assert data.end == stops[-1], path.name
        if path.stem.endswith("g"):
            assert data.counts.tolist() == [int(row["fault"]) for row in rows], path.name
            assert (data.kind, data.ends.tolist()) == ("counts", stops), path.name
        else:
            expected = [stop for stop, row in zip(stops, rows, strict=True) if row["indicator"] == "1"]
            assert (data.kind, data.times.tolist()) == ("times", expected), path.name


def test_every_sound_sfrat_sheet(sfrat):
    sheets = [s for s in openpyxl.load_workbook(sfrat, data_only=True) if s.title not in ("SS3", "DATA13")]
    assert len(sheets) == 31
    for sheet in sheets:
        columns = {
            name: [value for value in values if value is not None]
            for name, *values in sheet.iter_cols(values_only=True)
        }
        data = read_data(sfrat, sheet=sheet.title)
        if "FT" in columns:
            assert (data.kind, data.times.tolist()) == ("times", columns["FT"]), sheet.title
        else:
            assert data.ends.tolist() == columns["T"], sheet.title
            assert data.counts.cumsum().tolist() == columns["CFC"], sheet.title


def test_disagreeing_columns_of_ss3(sfrat):
    with pytest.warns(DataWarning, match="disagree.*'SS3'.*'IF'.*'FT', which was used"):
        data = read_data(sfrat, sheet="SS3")
    assert (data.failures, data.end) == (278, pytest.approx(54933.358))


def test_time_runs_backwards_in_data13(sfrat):
    with pytest.raises(InputError, match="sheet 'DATA13', row 59, column 'T'"):
        read_data(sfrat, sheet="DATA13")


def test_covariates_and_a_byte_order_mark(shared):
    path = shared / "data" / "sfrat" / "covariate_ds1.csv"
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    assert read_data(path) == FailureData.from_counts(int(row["FC"]) for row in rows)
