import copy
import datetime
import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgm_symbolic.data import FailureData
from srgm_symbolic.errors import InputError

times, intervals = FailureData.from_times, FailureData.from_intervals
counts, mixed = FailureData.from_counts, FailureData.from_mixed


def fields(data):
    return data.times.tolist(), data.starts.tolist(), data.ends.tolist(), data.counts.tolist(), data.end


@pytest.mark.parametrize(
    ("data", "expected", "kind", "failures"),
    [
        (times([0, 2, 2]), ([0, 2, 2], [], [], [], 2), "times", 3),
        (times([0], end=1), ([0], [], [], [], 1), "times", 1),
        (times([], end=5), ([], [], [], [], 5), "times", 0),
        (intervals([3, 0, 4]), ([3, 3, 7], [], [], [], 7), "times", 3),
        (intervals([3, 4, -2]), ([3, 7], [], [], [], 9), "times", 2),
        (intervals([3, 4, -2], end=8), ([3, 7], [], [], [], 8), "times", 2),
        (intervals([-2]), ([], [], [], [], 2), "times", 0),
        (counts([2, 0]), ([], [0, 1], [1, 2], [2, 0], 2), "counts", 2),
        (counts([0, 0], [4, 9]), ([], [0, 4], [4, 9], [0, 0], 9), "counts", 0),
        (mixed([2, 3, 1, 4], [5, 0, 1, 0], [0, 1, 1, 0]), ([5, 6], [0, 5], [2, 6], [5, 1], 10), "mixed", 8),
        (FailureData([], [1], [2], [3], 5), ([], [0, 1, 2], [1, 2, 5], [0, 3, 0], 5), "counts", 3),
    ],
)
def test_valid_data(data, expected, kind, failures):
    assert (fields(data), data.kind, data.failures) == (expected, kind, failures)


@pytest.mark.parametrize(
    ("build", "arguments", "message"),
    [
        (times, ([1, np.nan],), "position 2 is nan.*finite"),
        (times, ([1, np.inf],), "position 2 is inf"),
        (times, ([-1, 2],), "position 1 is -1.*negative"),
        (times, ([1, 5, 3],), "position 3 is 3.*times between failures"),
        (times, ([1, 5], 4), "before the last failure, at 5"),
        (times, ([1], np.nan), "end of observation is nan"),
        (times, ([1], "soon"), "'soon'"),
        (times, ([],), "no failures and no end"),
        (times, ([0, 0],), "zero length"),
        (times, ([], 0), "after 0"),
        (times, ("123",), "Expected a sequence"),
        (times, (5,), "Expected a sequence"),
        (times, ({1: 2},), "Expected a sequence"),
        (times, ([[1, 2], [3, 4]],), "flat"),
        (times, ([[1, 2], [3]],), "flat"),
        (times, ([1, None],), "position 2 is None"),
        (times, ([1j],), "not a real number"),
        (times, ([10**400],), "too large"),
        (times, (np.ma.array([1, 2], mask=[0, 1]),), "position 2 is masked"),
        (times, ([datetime.date(2024, 1, 1)],), "date"),
        (times, (np.array(["2024-01-01"], "datetime64[ns]"),), "date"),
        (intervals, ([1, -2, 3],), "position 2 is -2"),
        (intervals, ([1e308, 1e308],), "position 2.*too large"),
        (counts, ([1, 2.5],), "position 2 is 2.5.*whole"),
        (counts, ([1, -2],), "position 2 is -2"),
        (counts, ([1e300],), "too large"),
        (counts, ([],), "no counts"),
        (counts, ([1, 2], [1]), "counts has 2, ends has 1"),
        (counts, ([1, 2], [3, 3]), "position 2 runs from 3 to 3"),
        (counts, ([1, 2], [3, 2]), "position 2 is 2.*lengths"),
        (mixed, ([1, 1], [0, 0], [1, 2]), "indicator at position 2 is 2"),
        (mixed, ([1, 0], [0, 2], [1, 1]), "position 2 runs from 1 to 1"),
        (FailureData, ([], [0, 1], [2, 3], [1, 1], 3), "position 2.*overlap"),
        (FailureData, ([], [0], [2], [1], 1), "before the end of the last counted interval"),
    ],
)
def test_refusals(build, arguments, message):
    with pytest.raises(InputError, match=message):
        build(*arguments)


def test_end_may_differ_from_the_last_failure_by_rounding():
    data = intervals([0.1, 0.2], end=0.3)
    assert data.end == data.times[-1] == 0.1 + 0.2


def test_generators_and_series_are_accepted():
    assert times(t for t in (1, 2)).times.tolist() == [1, 2]
    pd = pytest.importorskip("pandas")
    assert times(pd.Series([1, 2], index=[7, 3], dtype="Int64")).times.tolist() == [1, 2]


def test_arrays_are_read_only_copies():
    source = np.array([1.0, 2.0])
    data = times(source)
    source[0] = 0
    for twin in (data, copy.deepcopy(data), pickle.loads(pickle.dumps(data))):
        assert twin.times.tolist() == [1, 2]
        assert not twin.times.flags.writeable


def test_equality_hash_and_repr():
    assert len({times([-0.0, 2]), intervals([0, 2]), times([0, 2], end=3)}) == 2
    assert times([1]) != [1]
    assert repr(counts([4, 1])) == "FailureData(kind='counts', failures=5, end=2)"


def test_until():
    assert fields(times([1, 2, 2, 5]).until(2)) == ([1, 2, 2], [], [], [], 2)
    assert fields(counts([3, 0, 1]).until(1.5)) == ([], [0, 1], [1, 1.5], [3, 0], 1.5)
    assert fields(mixed([2, 3], [4, 0], [0, 1]).until(3)) == ([], [0, 2], [2, 3], [4, 0], 3)
    assert intervals([0.1, 0.2, 1]).until(0.3).failures == 2


@pytest.mark.parametrize(("time", "message"), [(0.5, "from 0 to 1"), (4, "ends at 3"), (0, "after 0")])
def test_until_refusals(time, message):
    with pytest.raises(InputError, match=message):
        counts([3, 0, 1]).until(time)


@given(st.lists(st.integers(0, 50), max_size=20), st.integers(1, 9))
def test_every_route_to_failure_times_agrees(gaps, tail):
    expected = times(itertools.accumulate(gaps), end=sum(gaps) + tail)
    assert intervals([*gaps, -tail]) == expected
    if gaps:
        assert mixed([*gaps, tail], [0] * (len(gaps) + 1), [1] * len(gaps) + [0]) == expected


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(0, 4)), min_size=1, max_size=20), st.data())
def test_every_route_to_counts_agrees(rows, choices):
    lengths, failures = zip(*rows, strict=True)
    ends = list(itertools.accumulate(lengths))
    data = counts(failures, ends)
    assert mixed(lengths, failures, [False] * len(rows)) == data
    kept = choices.draw(st.integers(1, len(rows)))
    assert data.until(ends[kept - 1]) == counts(failures[:kept], ends[:kept])
