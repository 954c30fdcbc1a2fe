"""What every placement method is given, and what it returns."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..errors import TooLargeError
from ..progress import Progress

#: No limit lets through work that is longer, which also keeps every count within an int64.
_LONGEST_S = 1e7


class Effort(NamedTuple):
    threads: int
    time_limit: float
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


def refuse_if_slow(work: str, picoseconds: int, effort: Effort, alternative: str) -> None:
    """Stop before work that would pass the time limit. An integer, as sizes outgrow floats."""
    limit = min(effort.time_limit, _LONGEST_S)
    if picoseconds > limit * 1e12:
        more = ", or raise the time limit" if picoseconds < _LONGEST_S * 1e12 else ""
        raise TooLargeError(
            f"{work}, and take about {_duration(picoseconds // 10**12 + 1)}. "
            f"The limit is {limit:,g} s. {alternative}{more}."
        )


def refuse_search(selections: int, picoseconds: int, effort: Effort, method: str = "exact") -> None:
    work = f"this search would score {_large(selections)} selections"
    advice = f"Use the method {method}, ask for fewer devices"
    refuse_if_slow(work, picoseconds // effort.threads, effort, advice)
