"""What every placement method is given, and what it returns."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..errors import TooLargeError
from ..progress import Progress


class Effort(NamedTuple):
    threads: int
    time_limit_s: float
    progress: Progress


class Found(NamedTuple):
    """The best selection that a method found for one count."""

    size: int
    value: float
    bound: float
    #: Its indexes into the objective's positions. Devices that would gain nothing may be left out.
    members: Callable[[], NDArray[Any]]


def _large(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"about 10^{math.log10(number):.0f}"


def _duration(seconds: int) -> str:
    for name, length in (("years", 31_536_000), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{_large(seconds // length).removeprefix('about ')} {name}"
    return f"{seconds} s"


def refuse_if_slow(selections: int, picoseconds: int, effort: Effort, alternative: str) -> None:
    """Stop before a search that would pass the time limit. Integers, as sizes outgrow floats."""
    picoseconds //= effort.threads
    if picoseconds > effort.time_limit_s * 1e12 or selections >= 2**62:
        raise TooLargeError(
            f"this search would score {_large(selections)} selections, and take about "
            f"{_duration(picoseconds // 10**12 + 1)}. The limit is {effort.time_limit_s:g} s. "
            f"{alternative}, ask for fewer devices, or raise the time limit."
        )
