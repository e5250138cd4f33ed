"""pysrat, its models under our names, and the Musa data that it ships."""

import os
import platform
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

_CLASSES = {
    "goel-okumoto": "ExponentialNHPP",
    "gamma": "GammaNHPP",
    "pareto": "Pareto2NHPP",
    "truncated-normal": "TruncatedNormalNHPP",
    "log-normal": "LogNormalNHPP",
    "truncated-logistic": "TruncatedLogisticNHPP",
    "log-logistic": "LogLogisticNHPP",
    "truncated-gumbel-max": "TruncatedExtremeValueMaxNHPP",
    "log-gumbel-max": "LogExtremeValueMaxNHPP",
    "truncated-gumbel-min": "TruncatedExtremeValueMinNHPP",
    "weibull": "LogExtremeValueMinNHPP",
}
MODELS = tuple(_CLASSES)


def musa_files():
    spec = find_spec("pysrat")
    if spec is None:
        raise SystemExit('pysrat is not installed. Run: pip install ".[benchmark]"')
    return sorted((Path(spec.origin).parent / "datasets" / "musa").glob("*.csv"))


def read(path):
    import numpy as np
    from pysrat.data.nhpp import NHPPData

    lengths, counts, *flags = np.loadtxt(path, delimiter=",", skiprows=1).T
    return NHPPData.from_intervals(intervals=lengths, counts=counts, on_boundary=flags[0] if flags else None)


def fit(name, data):
    """The log-likelihood that pysrat reaches at its defaults."""
    from pysrat.nhpp import models

    return getattr(models, _CLASSES[name])().fit(data).llf_


def setting():
    packages = ", ".join(f"{name} {version(name)}" for name in ("pysrat", "numpy", "scipy", "sympy"))
    return f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {packages}"


if __name__ == "__main__":
    # The script that start_up.py times: all eleven models on one file.
    import sys

    failures = read(sys.argv[1])
    for model in MODELS:
        print(model, fit(model, failures))
