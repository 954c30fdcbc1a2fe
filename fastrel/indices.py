"""The system indices that several studies give."""

from dataclasses import dataclass
from typing import ClassVar

from .display import render_table
from .results import Result

HOURS_A_YEAR = 8760

_INDICES = {
    "saifi": ("SAIFI", "interruptions a customer a year"),
    "saidi": ("SAIDI", "hours a customer a year"),
    "caidi": ("CAIDI", "hours an interruption"),
    "asai": ("ASAI", "share of the year with supply"),
    "asifi": ("ASIFI", "interruptions a year, weighted by load"),
    "asidi": ("ASIDI", "hours a year, weighted by load"),
    "maifi": ("MAIFI", "momentary interruptions a customer a year"),
    "eens_mwh": ("EENS", "MWh a year not supplied"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Indices(Result):
    """An index that has no customers, or no load, to average over is None."""

    saifi: float | None
    saidi: float | None
    caidi: float | None
    asai: float | None
    asifi: float | None
    asidi: float | None
    maifi: float | None
    eens_mwh: float

    _keys: ClassVar[tuple[str, ...]] = tuple(_INDICES)

    def __str__(self) -> str:
        rows = [(name, getattr(self, key), unit) for key, (name, unit) in _INDICES.items()]
        return render_table(["Index", "Value", "Unit"], rows)
