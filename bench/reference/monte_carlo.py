"""Random years in plain Python, and their variance by the compound Poisson formula."""

import random
from typing import Any

from .graph_search import Grid


class Faults:
    """For each element, its rate, its mean repair after switching, and whom it interrupts."""

    def __init__(self, net: Any, transfer: bool = True) -> None:
        grid, self.elements = Grid(net), []
        self.customers = sum(row.get("customers") or 0.0 for row in net.nodes)
        limit = net.settings.get("sustained_min", 5) / 60
        for fault in (fault for fault in sorted(grid.supplied) if grid.rate(fault)):
            row = grid.rows[fault]
            outages = grid.outages(fault, transfer, net.settings.get("remote_s", 20) / 3600)
            mean = max(row["repair_h"] - (row.get("switching_h") or 0.0), 0.0)
            hit = [
                (customers, load, hours > limit, hours - mean * waits, waits)
                for vertex, hours in outages.items()
                for customers, load in [
                    [grid.rows[vertex].get(x) or 0.0 for x in ("customers", "load_kw")]
                ]
                for waits in [hours == row["repair_h"]]
                if customers or load
            ]
            self.elements.append((grid.rate(fault), mean, hit))

    def years(self, count: int, seed: int) -> list[tuple[float, float, float]]:
        """SAIFI, SAIDI and EENS of each year: every element draws its times to failure."""
        draw, years = random.Random(seed).expovariate, []
        for _ in range(count):
            interruptions = hours = energy = 0.0
            for rate, mean, hit in self.elements:
                clock = draw(rate)
                while clock < 1.0:
                    repair = mean * draw(1.0)
                    for customers, load, sustained, certain, waits in hit:
                        duration = certain + repair * waits
                        interruptions += customers * sustained
                        hours += customers * duration
                        energy += load * duration
                    clock += draw(rate)
            years.append((interruptions / self.customers, hours / self.customers, energy / 1000))
        return years

    def variances(self, variation: float) -> list[float]:
        """Of the same three: the sum over the elements of the rate times a fault's mean square."""
        totals = [0.0, 0.0, 0.0]
        for rate, mean, hit in self.elements:
            totals[0] += rate * (sum(x[0] * x[2] for x in hit) / self.customers) ** 2
            for i, whole in enumerate((self.customers, 1000)):
                certain = sum(x[i] * x[3] for x in hit) / whole
                waiting = sum(x[i] * x[4] for x in hit) * mean / whole
                totals[1 + i] += rate * ((certain + waiting) ** 2 + (variation * waiting) ** 2)
        return totals
