"""Radial topologies in plain Python: Jooshaki's objective by one walk, and brute force."""

import itertools
import math
from collections import defaultdict
from collections.abc import Container, Iterator
from typing import Any


class Meshed:
    """A network's rows, prepared once. Backups on open lines are left out."""

    def __init__(self, net: Any, weights: dict[str, float], switching: bool = True) -> None:
        backups = {row["id"] for row in net.nodes if row.get("kind") == "backup"}
        self.lines = {
            row["id"]: row
            for row in net.lines
            if row.get("status") != "candidate"
            and not (row.get("status") == "open" and {row["from"], row["to"]} & backups)
        }
        self.links = defaultdict(list)
        limit = net.settings.get("sustained_min", 5) / 60

        def faults(row: dict[str, Any]) -> tuple[float, float, float, float]:
            rate = row.get("failure_rate") or 0.0
            rate += (row.get("failure_rate_per_km") or 0.0) * (row.get("length_km") or 0.0)
            repair = row.get("repair_h") or 0.0
            switch = min(row.get("switching_h") or 0.0, repair) * switching
            return rate * repair, rate * (repair > limit), rate * switch, rate * (switch > limit)

        def capacity(row: dict[str, Any]) -> float:
            return math.inf if row.get("capacity_kw") is None else row["capacity_kw"]

        for name, row in self.lines.items():
            for one, other in ((row["from"], row["to"]), (row["to"], row["from"])):
                self.links[one].append((other, name, faults(row), capacity(row)))
        nodes = [row for row in net.nodes if row["id"] not in backups or row["id"] in self.links]
        self.sources = {row["id"]: capacity(row) for row in nodes if row.get("kind") == "source"}
        self.faults = {row["id"]: faults(row) for row in nodes}
        self.load = {row["id"]: row.get("load_kw") or 0.0 for row in nodes}
        self.customers = {row["id"]: row.get("customers") or 0.0 for row in nodes}
        everyone = sum(self.customers.values()) or 1.0
        self.weights = [
            weights.get(name, 0.0) / whole
            for name, whole in (("eens", 1000), ("saidi", everyone), ("saifi", everyone))
        ]
        self.may_open = [
            name
            for name, row in self.lines.items()
            if not {row["from"], row["to"]} & backups
            and (
                row.get("status") == "open"
                or row.get("from_device")
                or row.get("to_device")
                or {row["from"], row["to"]} & self.sources.keys()
            )
        ]
        self.count = len(self.lines) - len(nodes) + len(self.sources)

    def objective(self, opened: Container[str], capacities: bool = False) -> float:
        """inf if the state is not radial, or passes a capacity."""
        via: dict[str, Any] = dict.fromkeys(self.sources)
        order = list(via)
        for node in order:
            above = via[node]
            for other, name, faults, capacity in self.links[node]:
                if name not in opened and not (above and name == above[1]):
                    if other in via:
                        return math.inf
                    via[other] = node, name, faults, capacity, above[4] if above else other
                    order.append(other)
        if len(order) < len(self.load):
            return math.inf
        load, customers = dict(self.load), dict(self.customers)
        for node in reversed(order):
            if via[node]:
                load[via[node][0]] += load[node]
                customers[via[node][0]] += customers[node]
        energy = hours = interruptions = 0.0
        for node in order:
            _, _, line, capacity, head = via[node] or (0, 0, (0, 0, 0, 0), self.sources[node], node)
            if capacities and load[node] > capacity + 1e-7:
                return math.inf
            load_above, customers_above = load[head] - load[node], customers[head] - customers[node]
            for repair, lasts, switch, switch_lasts in (line, self.faults[node]):
                energy += repair * load[node] + switch * load_above
                hours += repair * customers[node] + switch * customers_above
                interruptions += lasts * customers[node] + switch_lasts * customers_above
        return self.weights[0] * energy + self.weights[1] * hours + self.weights[2] * interruptions

    def every_choice(self) -> Iterator[frozenset[str]]:
        return map(frozenset, itertools.combinations(self.may_open, self.count))
