"""The fault model as it is defined: one graph search for each fault and each way to restore."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

Vertex = tuple[str, str]  # ("node", id) or ("line", id)
End = tuple[str, str]  # (line id, node id)


class Grid:
    """A graph whose vertices are nodes and lines, and whose edges are line ends."""

    def __init__(self, net: Any, add: Iterable[str] = (), device: str = "switch") -> None:
        self.rows: dict[Vertex, dict[str, Any]] = {("node", row["id"]): row for row in net.nodes}
        self.links: dict[Vertex, list[tuple[Vertex, End]]] = defaultdict(list)
        self.device: dict[End, str] = {}
        self.normally_open: dict[End, list[End]] = {}  # and the ends whose remote can close it
        self.sources = [v for v, row in self.rows.items() if row.get("kind") == "source"]
        self.backups = [v for v, row in self.rows.items() if row.get("kind") == "backup"]
        added = set(add)
        for row in net.lines:
            if row.get("status") == "candidate":
                continue
            line = ("line", row["id"])
            self.rows[line] = row
            ends = [(row["id"], row["from"]), (row["id"], row["to"])]
            for side, end in zip(("from", "to"), ends, strict=True):
                node = ("node", end[1])
                self.links[line].append((node, end))
                self.links[node].append((line, end))
                self.device[end] = row.get(f"{side}_device") or ""
                if "@".join(end) in added:
                    self.device[end] = "remote" if device == "upgrade" else device
                if row.get("status") == "open":
                    self.normally_open[end] = ends
                elif node in self.backups:
                    self.normally_open[end] = [end]
                elif node in self.sources:
                    self.device[end] = "breaker"
        self.above: dict[Vertex, tuple[Vertex, End]] = {}
        self.supplied = self.reach(self.sources, self.is_closed, self.above)

    def is_closed(self, end: End) -> bool:
        return end not in self.normally_open

    def rate(self, vertex: Vertex) -> float:
        row = self.rows[vertex]
        by_length = (row.get("failure_rate_per_km") or 0.0) * (row.get("length_km") or 0.0)
        return float((row.get("failure_rate") or 0.0) + by_length)

    def reach(
        self,
        starts: Iterable[Vertex],
        passable: Callable[[End], bool],
        came_from: dict[Vertex, tuple[Vertex, End]] | None = None,
        avoid: Iterable[Vertex] = (),
    ) -> set[Vertex]:
        avoided = set(avoid)
        todo = [v for v in starts if v not in avoided]
        seen = set(todo)
        while todo:
            vertex = todo.pop()
            for other, end in self.links[vertex]:
                if other not in seen and other not in avoided and passable(end):
                    seen.add(other)
                    todo.append(other)
                    if came_from is not None:
                        came_from[other] = (vertex, end)
        return seen

    def tripped(self, fault: Vertex) -> End | None:
        """The nearest breaker or fuse above a fault. A source has none."""
        while fault in self.above:
            fault, end = self.above[fault]
            if self.device[end] in ("breaker", "fuse"):
                return end
        return None

    def restored(
        self, fault: Vertex, opens: Callable[[End], bool], closes: Callable[[End], bool]
    ) -> set[Vertex]:
        """What reaches a supply once the fault is isolated by the devices that can be opened."""
        zone = self.reach([fault], lambda end: self.is_closed(end) and not opens(end))
        supplies = self.sources + self.backups
        return self.reach(supplies, lambda end: self.is_closed(end) or closes(end), avoid=zone)

    def outages(self, fault: Vertex, transfer: bool, remote_h: float) -> dict[Vertex, float]:
        """The hours without supply of all that a fault interrupts."""
        row, trip = self.rows[fault], self.tripped(fault)
        unaffected = self.reach(
            self.sources, lambda end: self.is_closed(end) and end != trip, avoid=[fault]
        )
        by_hand = self.restored(fault, lambda end: self.device[end] != "", lambda _: transfer)
        remotely = self.restored(
            fault,
            lambda end: self.device[end] in ("remote", "breaker") or end == trip,
            lambda end: transfer and "remote" in map(self.device.get, self.normally_open[end]),
        )
        hours = {}
        for vertex in self.supplied - unaffected:
            times = [row["repair_h"]]
            times += [row.get("switching_h") or 0.0] if vertex in by_hand else []
            times += [remote_h] if vertex in remotely else []
            hours[vertex] = min(times)
        return hours


def assess(
    net: Any, add: Iterable[str] = (), transfer: bool = True, device: str = "switch"
) -> dict[str, Any]:
    """The indices, and each node's `frequency` and `duration_h` by id. O(n squared)."""
    grid = Grid(net, add, device)
    remote_h = net.settings.get("remote_s", 20) / 3600
    sustained_h = net.settings.get("sustained_min", 5) / 60
    nodes = list(net.nodes)
    frequency, momentary, duration = ({row["id"]: 0.0 for row in nodes} for _ in range(3))
    for fault in sorted(grid.supplied):
        if rate := grid.rate(fault):
            for (kind, name), hours in grid.outages(fault, transfer, remote_h).items():
                if kind == "node":
                    duration[name] += rate * hours
                    (frequency if hours > sustained_h else momentary)[name] += rate

    def total(values: dict[str, float], column: str) -> float:
        return sum(values[row["id"]] * (row.get(column) or 0.0) for row in nodes)

    def mean(values: dict[str, float], column: str) -> float | None:
        weight = total(dict.fromkeys(values, 1.0), column)
        return total(values, column) / weight if weight else None

    return {
        "saifi": mean(frequency, "customers"),
        "saidi": mean(duration, "customers"),
        "maifi": mean(momentary, "customers"),
        "asifi": mean(frequency, "load_kw"),
        "asidi": mean(duration, "load_kw"),
        "eens_mwh": total(duration, "load_kw") / 1000,
        "frequency": frequency,
        "duration_h": duration,
    }


def value(net: Any, index: str | dict[str, float], add: Iterable[str], **options: Any) -> float:
    """One index, or a weighted sum of them, with devices added."""
    result = assess(net, add, **options)
    weights = {index: 1.0} if isinstance(index, str) else index
    return sum(w * result["eens_mwh" if name == "eens" else name] for name, w in weights.items())
