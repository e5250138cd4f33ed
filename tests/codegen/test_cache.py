import json
from types import SimpleNamespace

import numpy as np
import pytest

from srgm_symbolic import Model
from srgm_symbolic.codegen import cache
from srgm_symbolic.families.nhpp import compilation


def value():
    return Model.from_cdf("1 - exp(-b*t)").evaluate("mean_value", 1, {"theta": 2, "b": 1})


EXPECTED = pytest.approx(-2 * np.expm1(-1))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SRGM_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_model_is_derived_once(folder, monkeypatch):
    value()
    monkeypatch.setattr(compilation, "Program", lambda *_: pytest.fail("derived again"))
    assert value() == EXPECTED


@pytest.mark.parametrize(
    "damage", [lambda text: text[:50], lambda text: "[]", lambda text: text.replace("LogAbsExpm1", "Exp")]
)
def test_a_damaged_entry_is_rebuilt(folder, damage):
    value()
    (entry,) = folder.iterdir()
    whole = json.loads(entry.read_text())
    entry.write_text(damage(entry.read_text()))
    assert value() == EXPECTED
    assert json.loads(entry.read_text()) == whole


def test_other_code_gets_its_own_entry(folder, monkeypatch):
    value()
    monkeypatch.setattr(cache, "_code_digest", lambda: "of another version")
    value()
    assert len(list(folder.iterdir())) == 2


def test_a_folder_that_cannot_be_written_only_costs_time(folder):
    folder.write_text("a file is in the way")
    assert value() == EXPECTED


@pytest.mark.parametrize("changed", ["ours/codegen/program.py", "sympy/release.py"])
def test_the_key_follows_our_code_and_sympys_version(tmp_path, monkeypatch, changed):
    for name in ("ours/codegen/program.py", "sympy/release.py"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text("first")
    monkeypatch.setattr(cache, "__file__", tmp_path / "ours/codegen/cache.py")
    monkeypatch.setattr(cache, "find_spec", lambda _: SimpleNamespace(origin=tmp_path / "sympy/__init__.py"))
    before = cache._code_digest.__wrapped__()
    (tmp_path / changed).write_text("second")
    assert cache._code_digest.__wrapped__() != before
