"""Scoring every selection of the positions on offer."""

from collections.abc import Callable
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrel_kernels import exhaustive as kernels
from fastrel_kernels.model import Model
from fastrel_kernels.scoring import workspace

from ..progress import run_chunks
from .combinations import rank, unrank
from .search import Effort, Found, refuse_if_slow

#: Entries in the table of suffixes, which should stay in the processor's cache.
_TABLE_ENTRIES = 40_000
#: The aim for the length of a chunk, and the chunks that even a short search is split into.
_CHUNK_PS, _SHORTEST_CHUNK_PS, _CHUNKS = 20 * 10**9, 2 * 10**9, 32

#: A chunk's best value, its members as positions, and how many selections it scored.
Outcome = tuple[float, list[int], int]


class _OneByOne:
    """Selections of one size on any model, each scored from the start."""

    def __init__(self, model: Model, offered: NDArray[np.int64], size: int) -> None:
        self.model, self.offered, self.size = model, offered, size
        self.total = comb(len(offered), size)
        self.picoseconds = self.total * self.picoseconds_each(model, offered, size)

    @staticmethod
    def picoseconds_each(model: Model, offered: NDArray[np.int64], size: int) -> int:
        tangles = model.slots["tangle"][model.slot_of[offered]]
        marks = np.append(model.tangles["last"] - model.tangles["first"], 0)
        mean = marks[tangles].sum() / max(len(offered), 1)
        visited = min(size * mean, marks[np.unique(tangles)].sum()) + size * bool(mean)
        return int(10_000 + 5_000 * size * model.slot_of.shape[1] + 15_000 * visited)

    def scorer(self) -> Callable[[int, int], Outcome]:
        work, rows, best = workspace(self.model), np.zeros((3, self.size), np.int64), np.zeros(1)

        def score(start: int, stop: int) -> Outcome:
            rows[0] = unrank(start, len(self.offered), self.size)
            scored = kernels.search_any(self.model, work, self.offered, rows, stop - start, best)
            return float(best[0]), rows[2].tolist(), scored

        return score


class _BySuffix:
    """Selections of one size on plain regions, as a prefix and an entry of a table."""

    def __init__(self, model: Model, offered: NDArray[np.int64], size: int) -> None:
        self.model, self.size, n = model, size, len(offered)
        self.offered = offered[np.argsort(model.slot_of[offered, 0], kind="stable")]
        self.depth, self.entries = 1, n
        while self.depth < size - 1 and self.entries + comb(n, self.depth + 1) <= _TABLE_ENTRIES:
            self.depth += 1
            self.entries += comb(n, self.depth)
        self.total = comb(n, size)
        self.picoseconds = 150 * self.total + 8_000 * comb(n - 1, size - 1) // self.depth
        self.table: Any = None

    def _walk(self) -> kernels.Walk:
        return kernels.Walk(
            np.zeros(self.size + 1, kernels.STEP),
            np.zeros(2 * self.size, kernels.FRAME),
            np.zeros(kernels.QUEUE + 1, kernels.SCAN),
            np.zeros((kernels.QUEUE + 1, self.size), np.int32),
        )

    def prepare(self) -> None:
        numbers = self.model.slot_of[self.offered, 0]
        slots = self.model.slots[numbers]
        heads = self.model.slots[slots["head"]]
        self.candidates = candidates = np.empty(len(numbers), kernels.CANDIDATE)
        for name in ("hours", "load", "relief"):
            candidates[name] = slots[name]
        candidates["region_hours"], candidates["region_load"] = heads["hours"], heads["load"]
        alone = np.arange(1, len(numbers) + 1)  # a position with no effect is its own region
        for name, ends in (("end", slots["end"]), ("region_end", heads["end"])):
            candidates[name] = np.where(numbers > 0, np.searchsorted(numbers, ends), alone)
        change, hours, relief = (np.zeros(self.entries + 2 * kernels.LANES) for _ in range(3))
        first = np.zeros((self.depth + 1, len(numbers) + 1), np.int64)
        self.table = kernels.Suffixes(change, hours, relief, first)
        kernels.fill_suffixes(candidates, self._walk(), self.table)

    def scorer(self) -> Callable[[int, int], Outcome]:
        walk, table, n = self._walk(), self.table, len(self.offered)
        length = self.size - self.depth

        def single(start: int, stop: int) -> Outcome:
            best = start + int(np.argmin(table.change[start:stop]))
            return self.model.base + table.change[best], [self.offered[best]], stop - start

        def score(start: int, stop: int) -> Outcome:
            # A chunk takes whole prefixes: from the one that holds `start` to the one for `stop`.
            prefix, last = unrank(start, n, self.size)[:length], comb(n - self.depth, length)
            if stop < self.total:
                last = rank(unrank(stop, n, self.size)[:length], n - self.depth)
            prefixes = last - rank(prefix, n - self.depth)
            if not prefixes:
                return np.inf, [], 0
            scored = kernels.search(self.candidates, table, walk, np.array(prefix), prefixes)
            change, _, _, lowest, entry, _, size = walk.scans[kernels.BEST].item()
            left = self.size - size
            members = walk.prefixes[kernels.BEST, :size].tolist()
            members += unrank(entry - int(table.first[left, 0]), n, left)
            return self.model.base + change + lowest, self.offered[members].tolist(), scored

        return score if length else single


Search = _OneByOne | _BySuffix


def plan_search(model: Model, offered: NDArray[np.int64], size: int) -> Search:
    """The quickest way to score every selection of a size, with its cost. Nothing runs yet."""
    slots = model.slot_of[offered]
    plain = not slots[:, 1:].any() and not np.any(model.slots["tangle"][slots] >= 0)
    return (_BySuffix if plain else _OneByOne)(model, offered, size)


def best_of_chunks(
    search: Any, threads: int, report: Callable[[float], None]
) -> tuple[float, NDArray[np.int64], int]:
    """Run a search that has a `total`, its `picoseconds` and a `scorer` for ranges of selections.

    The chunks do not depend on the threads, and the earliest wins a tie, so neither does the answer.
    """
    cost = search.picoseconds
    chunks = min(search.total, max(cost // _CHUNK_PS, min(cost // _SHORTEST_CHUNK_PS, _CHUNKS), 1))
    tallies: list[list[Any]] = []

    def make_worker() -> Callable[[int], None]:
        score, tally = search.scorer(), list[Any]([(np.inf, 0, []), 0])
        tallies.append(tally)

        def worker(chunk: int) -> None:
            start, stop = (i * search.total // chunks for i in (chunk, chunk + 1))
            value, members, scored = score(start, stop)
            tally[:] = min(tally[0], (value, chunk, members)), tally[1] + scored

        return worker

    run_chunks(chunks, make_worker, threads, report)
    value, _, members = min(tally[0] for tally in tallies)
    return max(float(value), 0.0), np.array(members, np.int64), sum(tally[1] for tally in tallies)


def run_searches(searches: list[Any], base: float, effort: Effort) -> tuple[list[Found], int]:
    """The best of size 0 and of each search's size, and how many selections the last one scored."""
    found, scored = [Found(0, base, base, lambda: np.empty(0, np.int64))], 1
    done, total = 0, sum(search.picoseconds for search in searches)
    for search in searches:

        def report(share: float, done: int = done, cost: int = search.picoseconds) -> None:
            effort.progress.update((done + share * cost) / total)

        if hasattr(search, "prepare"):
            search.prepare()
        value, members, scored = best_of_chunks(search, effort.threads, report)
        found.append(Found(search.size, value, value, members.copy))
        done += search.picoseconds
    return found, scored


def score_all(
    model: Model, offered: NDArray[np.int64], count: int, effort: Effort, alternative: str
) -> tuple[list[Found], int]:
    """The optimum for a count, and for each smaller count that has no more selections."""
    n, count = len(offered), min(count, len(offered))
    searches: list[Search] = []
    if count:
        last = plan_search(model, offered, count)
        refuse_if_slow(last.total, last.picoseconds, effort, alternative)
        smaller = range(1, min(count - 1, n - count) + 1)
        searches = [*(plan_search(model, offered, size) for size in smaller), last]
        refuse_if_slow(last.total, sum(each.picoseconds for each in searches), effort, alternative)
    return run_searches(searches, model.base, effort)
