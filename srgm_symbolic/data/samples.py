"""Two classic data sets, so that there is something to try without a file."""

from dataclasses import dataclass

from srgm_symbolic.data.failure_data import FailureData


@dataclass(frozen=True)
class _Sample:
    data: FailureData
    credit: str


# fmt: off
_NTDS = (
    9, 21, 32, 36, 43, 45, 50, 58, 63, 70, 71, 77, 78,
    87, 91, 92, 95, 98, 104, 105, 116, 149, 156, 247, 249, 250,
)
_HAYAKAWA_TELFAR = (
    0.479, 0.745, 1.022, 1.576, 2.61, 3.559, 4.252, 4.849, 4.966, 5.136,
    5.253, 6.527, 6.996, 8.17, 8.863, 10.771, 10.906, 11.183, 11.779, 12.536,
    12.973, 15.203, 15.64, 15.98, 16.385, 16.96, 17.237, 17.6, 18.122, 18.735,
)
# fmt: on

SAMPLES = {
    "ntds": _Sample(
        FailureData.from_times(_NTDS),
        "Naval Tactical Data System failures, from Goel and Okumoto (1979), "
        "as given in Table 1 of Kim (2011).",
    ),
    "hayakawa-telfar": _Sample(
        FailureData.from_times(_HAYAKAWA_TELFAR),
        "Failure times from Hayakawa and Telfar (2000), Mathematical and Computer Modelling 31, 151-156, "
        "as given in Table 1 of Kim and Kim (2015).",
    ),
}
