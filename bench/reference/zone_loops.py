"""Aschidamini's framework as the thesis describes it: loops over pairs of zones, and stepping."""

from typing import Any

import numpy as np

from .graph_search import Grid, Vertex


class ZoneGraph:
    """The zones of a network with a crew rule, each named as fastrel names it."""

    def __init__(self, net: Any, transfer: bool = True) -> None:
        grid, self.settings = Grid(net), net.settings
        zone_of: dict[Vertex, str] = {source: source[1] for source in grid.sources}
        self.parent: dict[str, str | None] = {source[1]: None for source in grid.sources}
        self.device = {source[1]: "breaker" for source in grid.sources}
        for vertex, (above, end) in grid.above.items():  # parents come first
            zone = zone_of[vertex] = "@".join(end) if grid.device[end] else zone_of[above]
            if grid.device[end]:
                self.parent[zone], self.device[zone] = zone_of[above], grid.device[end]
        self.rate, self.length, self.customers, self.mwh = (
            dict.fromkeys(self.parent, 0.0) for _ in range(4)
        )
        for vertex, zone in zone_of.items():
            row = grid.rows[vertex]
            self.rate[zone] += grid.rate(vertex)
            self.length[zone] += row.get("length_km") or 0.0
            self.customers[zone] += row.get("customers") or 0.0
            self.mwh[zone] += (row.get("load_kw") or 0.0) * 8.76

        self.children: dict[str, list[str]] = {zone: [] for zone in self.parent}
        self.neighbours: dict[str, list[str]] = {zone: [] for zone in [*self.parent, ""]}
        pairs = [(zone, above or "") for zone, above in self.parent.items()]  # "" is the supply
        for zone, above in pairs:
            if above:
                self.children[above].append(zone)
        for (line, _), ends in grid.normally_open.items() if transfer else ():
            nodes = [("node", grid.rows["line", line][side]) for side in ("from", "to")]
            tied = nodes if len(ends) == 2 else [("line", line), ("node", ends[0][1])]
            pairs.append((zone_of.get(tied[0], ""), zone_of.get(tied[1], "")))
        for one, other in pairs:
            self.neighbours[one].append(other)
            self.neighbours[other].append(one)

    def below(self, zone: str) -> set[str]:
        found = [zone]
        for each in found:
            found += self.children[each]
        return set(found)

    def classes(self, fault: str) -> dict[str, str]:
        tripped: Any = fault
        while self.device[tripped] not in ("breaker", "fuse"):
            tripped = self.parent[tripped]
        interrupted, below = self.below(tripped), self.below(fault)
        fed, todo = {"", fault}, [""]
        while todo:
            for other in self.neighbours[todo.pop()]:
                if other not in fed:
                    fed.add(other)
                    todo.append(other)
        classes = {}
        for zone in self.parent:
            if zone not in interrupted:
                classes[zone] = "N"
            elif zone == fault or zone not in fed:
                classes[zone] = "I"
            else:
                classes[zone] = "T" if zone in below else "R"
        return classes

    def operations(self, fault: str, classes: dict[str, str]) -> float:
        transfer = self.settings.get("transfer_operations", 1) * ("T" in classes.values())
        return float(transfer + (self.device[fault] == "switch"))

    def matrices(self, zones: list[str], every: int = 1) -> dict[str, Any]:
        """With `every` above 1, only a sample of the rows is built."""
        n, settings = (len(zones[::every]), len(zones)), self.settings
        out: dict[str, Any] = {
            name: np.zeros(n) for name in ["iqm", "cwiqm", "idm", "cwidm", "cwim"]
        }
        out |= {"reachability": np.zeros(n, bool), "zcm": np.full(n, "N")}
        for i, fault in enumerate(zones[::every]):
            classes, below = self.classes(fault), self.below(fault)
            restored = settings["locate_h"] * (0.3 if self.device[fault] == "remote" else 1)
            restored += self.operations(fault, classes) * settings["operate_h"]
            for j, zone in enumerate(zones):
                if classes[zone] == "N":
                    continue
                out["reachability"][i, j], out["zcm"][i, j] = zone in below, classes[zone]
                hours = restored + settings["crew_repair_h"] * (classes[zone] == "I")
                often = self.rate[fault] * (hours > settings.get("sustained_min", 5) / 60)
                out["iqm"][i, j], out["idm"][i, j] = often, self.rate[fault] * hours
                out["cwiqm"][i, j] = often * self.customers[zone]
                out["cwidm"][i, j] = self.rate[fault] * hours * self.customers[zone]
                out["cwim"][i, j] = self.rate[fault] * hours * self.mwh[zone]
        return out


class Stepping:
    """The loops of the thesis's Figure 12. Each step weighs the whole matrix, in place."""

    def __init__(self, net: Any) -> None:
        graph = ZoneGraph(net)
        rows = [graph.classes(zone) for zone in graph.parent]
        zcm = np.array([list(row.values()) for row in rows])
        self.interrupted, self.waits = (zcm != "N") * 1.0, (zcm == "I") * 1.0
        self.operations = np.array([*map(graph.operations, graph.parent, rows)])
        self.history, self.length, customers = (
            np.array(list(values.values()))
            for values in (graph.rate, graph.length, graph.customers)
        )
        self.share = customers / customers.sum()

    def run(
        self, saifi: float, saidi: float, locate: float, repair: float, first_h: float = 1.7
    ) -> tuple[float, float]:
        """The rate a km and the restoration time, by the steps of the 719-zone study."""
        per_km, restoration, matrix = 0.0, first_h, np.empty_like(self.waits)
        while True:
            rate = self.history + per_km * self.length
            np.multiply(self.interrupted, rate[:, None], out=matrix)  # IQM
            if (matrix @ self.share).sum() >= saifi:
                break
            per_km += 1e-5
        while True:
            rest = restoration * (1 - locate)
            restored = restoration * locate + self.operations * rest * (1 - repair)
            np.multiply(self.interrupted, (rate * restored)[:, None], out=matrix)  # IDM
            matrix += self.waits * (rate * rest * repair)[:, None]
            if (matrix @ self.share).sum() >= saidi:
                return per_km, restoration
            restoration += 1e-3
