"""`place`: choosing a method, and turning what it finds into plans."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from fastrel_kernels.batch import score_rows
from fastrel_kernels.scoring import workspace

from ..assessment import assess
from ..errors import InputError, amount, one_of
from ..network import Network
from ..objective import Index, Objective
from ..progress import Progress, thread_count
from .candidates import reduced_positions, without_leaves
from .enumeration import is_plain, score_all
from .exact import ROUNDING, solve_exactly
from .laterals import score_pruned
from .plans import Placement, Plan
from .request import Names, Request
from .search import Effort, Found

METHODS = ("exact", "exhaustive", "reduced", "pruned", "no-leaves")


def _floor(objective: Objective) -> float:
    """The index with a device at every position. No plan does better, as no device does harm."""
    model, out = objective.model, np.empty(1)
    everywhere = np.argsort(model.slot_of[:, 0])
    score_rows(model, workspace(model), everywhere[None], out)
    return float(out[0])


def _search(
    objective: Objective,
    method: str,
    offered: NDArray[np.int64],
    count: int,
    effort: Effort,
    every: bool,
) -> tuple[list[Found], int]:
    model = objective.model
    if method == "exact":
        return solve_exactly(objective, offered, count, effort), 0
    if method in ("pruned", "no-leaves") and is_plain(model, offered):
        found, scored = score_pruned(model, offered, count, effort)
    else:
        found, scored = score_all(model, offered, count, effort, every)
    if method == "no-leaves":
        floor, rounding = _floor(objective), ROUNDING * model.base
        found[1:] = [
            f if f.value <= floor + rounding else f._replace(bound=floor) for f in found[1:]
        ]
    return found, scored


class _Worth:
    """What plans earn in a year."""

    def __init__(self, objective: Objective, price: object, value_per_kwh: object) -> None:
        if price is None or value_per_kwh is None:
            raise InputError("a price and a value per kWh go together. Give both, or neither.")
        if objective.weights != {"eens": 1.0}:
            raise InputError("a value per kWh prices energy. Use it with the index eens.")
        self.price = amount("the price", price)
        self.per_mwh = 1000 * amount("the value per kWh", value_per_kwh)
        self.objective, self.before = objective, objective.model.base
        if not np.array_equal(objective.devices, objective.net._layout.device):
            self.before = assess(objective.net, transfer=objective.transfer).eens_mwh

    def net_benefit(self, count: int, eens_mwh: float) -> float:
        return self.per_mwh * (self.before - eens_mwh) - self.price * count

    def best(self, plans: list[Plan]) -> tuple[int, bool]:
        """The count that pays best, and whether that is proven against every count."""
        best = max(plans, key=lambda plan: self.net_benefit(plan.count, plan.value))
        counts = {plan.count for plan in plans}
        unsolved = min(count + 1 for count in counts if count + 1 not in counts)
        rivals = [self.net_benefit(plan.count, plan.bound) for plan in plans]
        rivals.append(self.net_benefit(unsolved, _floor(self.objective)))
        lead = self.net_benefit(best.count, best.value) - max(rivals)
        return best.count, lead >= -ROUNDING * self.per_mwh * self.before


def place(
    net: Network,
    count: int | str,
    index: Index = "eens",
    method: str = "exact",
    device: str = "switch",
    transfer: bool = True,
    threads: int | None = None,
    *,
    allowed: Names | None = None,
    forbidden: Names = (),
    required: Names = (),
    price: float | None = None,
    value_per_kwh: float | None = None,
    time_limit: float = 600,
    progress: bool | None = None,
) -> Placement:
    """The places for `count` new devices that give the lowest index, and the same for fewer.

    `count` may be "all". `index` is "eens", "saidi", "saifi", or a dict of their weights. `method`
    is "exact", "exhaustive", "reduced", "pruned" or "no-leaves". `device` is as in `assess`.

    `allowed`, `forbidden` and `required` list positions. The count includes the required ones.
    `price`, the cost of one device for a year, and `value_per_kwh` give the count that pays best.

    Work that is expected to pass `time_limit` raises `TooLargeError` at once. Progress goes to
    standard error: always, never, or by default if that is a terminal.
    """
    method = one_of("method", method, METHODS)
    request = Request(net, device, transfer, allowed, forbidden, required)
    objective = request.objective(index)
    worth = None if price is value_per_kwh is None else _Worth(objective, price, value_per_kwh)
    positions, which = len(objective.ends), ""
    offered = np.arange(positions) if method == "exhaustive" else reduced_positions(objective)
    if method == "no-leaves":
        offered = without_leaves(objective, offered)
        positions, which = len(offered), " that the method no-leaves searches"
    every = isinstance(count, str) and count.strip().lower() == "all"
    size = len(offered) if every else request.to_choose(count, positions, which)

    limit = amount("the time limit", time_limit, finite=False)
    with Progress("Placing devices", progress) as shown:
        effort = Effort(thread_count(threads), limit, shown)
        found, evaluations = _search(objective, method, offered, size, effort, every)
    found += [found[-1]._replace(size=more) for more in range(found[-1].size + 1, size + 1)]

    plans, required_count = list[Plan](), len(request.required)
    for before, this in zip([None, *found], found, strict=False):
        total = this.size + required_count
        follows = before is not None and before.size == this.size - 1
        plans.append(
            Plan(
                count=total,
                value=this.value,
                bound=this.bound,
                gain=max(before.value - this.value, 0.0) if before and follows else None,
                net_benefit=worth.net_benefit(total, this.value) if worth else None,
                _names=partial(request.names, objective.ends, this.members, this.size),
            )
        )
    best_count, best_count_optimal = worth.best(plans) if worth else (None, None)
    return Placement(
        plans=plans,
        evaluations=evaluations,
        position_count=len(offered),
        index=objective.weights,
        method=method,
        device=request.device,
        transfer=request.transfer,
        best_count=best_count,
        best_count_optimal=best_count_optimal,
        assumptions=request.assumptions(),
        _net=net,
    )
