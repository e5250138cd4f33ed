"""Derived code, kept in the user's cache folder so that a model is derived once.

An entry is JSON with a checksum. A damaged one is derived again, and a folder that cannot be written
only costs time.
"""

import hashlib
import json
import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs
import sympy

from srgm_symbolic._version import __version__
from srgm_symbolic.errors import InputError
from srgm_symbolic.files import write_text
from srgm_symbolic.numeric.derivation import Derived, derive
from srgm_symbolic.symbolic.process import Process


def derived(process: Process) -> Derived:
    mathematics = process.declaration.to_dict()
    for label in ("name", "citation"):
        mathematics.pop(label, None)
    key = _digest([mathematics, __version__, sympy.__version__, _deriving_code()])
    folder = Path(os.environ.get("SRGM_CACHE_DIR") or platformdirs.user_cache_dir("srgm-symbolic"))
    path = folder / f"{key}.json"
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        entry = json.loads(path.read_text(encoding="utf-8"))
        if entry["checksum"] == _digest([key, entry["derived"]]):
            return entry["derived"]
    result = derive(process)
    with suppress(OSError, InputError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_text(path, json.dumps({"checksum": _digest([key, result]), "derived": result}))
    return result


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


@cache
def _deriving_code() -> str:
    """A digest of the code that derives, since a checkout changes more often than its version number."""
    package = Path(__file__).parents[1]
    files = sorted([*package.glob("symbolic/**/*.py"), *package.glob("numeric/*.py")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
