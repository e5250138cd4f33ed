"""Failure data and the files they come from."""

from srgm_symbolic.data.failure_data import FailureData
from srgm_symbolic.data.reader import read_data

__all__ = ["FailureData", "read_data"]
