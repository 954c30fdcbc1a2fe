"""`expand`: both phases of planning."""

import itertools
import time

from ..errors import InputError, amount, one_of, whole_number
from ..network import Network, require_network
from ..progress import Progress
from ..ties.study import METHODS, choose_ties
from .case import Case
from .model import LIMITS, ConeModel
from .power_flow import power_flow
from .results import Expansion, build, describe

_FIXES = {
    "voltage": "the voltage limit (lower lowest_pu, raise source_pu, or offer nearer substations)",
    "current": "the conductors' current limits (offer larger conductors or more lines)",
    "substation": "the substations' capacity (offer more in the substations table)",
}


def _why_infeasible(case: Case, seconds: float, progress: bool | None) -> InputError:
    """Name the smallest sets of limits without which there would be a plan."""
    stop = time.monotonic() + seconds
    with Progress("No plan exists; finding the cause", progress) as shown:
        for size in (1, 2, 3):
            sets, enough, all_known = list(itertools.combinations(LIMITS, size)), [], True
            for done, lifted in enumerate(sets):
                share = (stop - time.monotonic()) / (len(sets) - done + (size < 3))
                outcome = ConeModel(case, lifted).solve(time.monotonic() + share, shown)
                all_known &= outcome.finished
                if outcome.plan is not None:
                    enough.append(" together with ".join(_FIXES[limit] for limit in lifted))
            if enough:
                return InputError(f"no plan meets the limits. The cause is {', or '.join(enough)}.")
    if not all_known:
        return InputError("no plan meets the limits. Raise the time limit to learn which of them.")
    return InputError(
        "no plan exists, as the voltage would collapse under this load. "
        "Check the units of nominal_kv, the loads and the impedances."
    )


def expand(
    net: Network,
    ties: int | None = None,
    *,
    method: str = "exact",
    budget: float | None = None,
    time_limit: float = 120,
    progress: bool | None = None,
) -> Expansion:
    """The cheapest substations, lines and conductors that supply the peak load within the limits.

    After `time_limit` seconds, the result is the best plan so far, with a bound. `ties`, `method`
    and `budget` then go to `choose_ties`, for the lines that are still candidates.
    """
    limit, method = (
        amount("the time limit", time_limit, finite=False),
        one_of("method", method, METHODS),
    )
    ties = None if ties is None else whole_number("ties", ties, 0)
    budget = None if budget is None else amount("the budget", budget)
    case = Case(require_network(net))
    model, stop = ConeModel(case), time.monotonic() + limit
    with Progress("Planning, share of the time limit", progress) as shown:
        while (outcome := model.solve(stop, shown)).plan is not None:
            if (flow := power_flow(case, outcome.plan)).fits:
                break
            model.exclude(outcome.plan)
    if outcome.plan is None:
        if outcome.finished:
            raise _why_infeasible(case, limit, progress)
        raise InputError("no plan was found in time, though one may exist. Raise the time limit.")
    new, notes, tied = build(case, outcome.plan), case.notes(), None
    if ties is not None or budget is not None:
        if ties is not None and ties > (left := len(new._layout.possible_ties())):
            ties = left
            notes.append(f"Only {left:,} candidate lines are left to be ties.")
        tied = choose_ties(
            new, ties, method, budget=budget, time_limit=min(limit, 20), progress=progress
        )
    return describe(case, outcome, flow, tied.network if tied else new, tied, notes)
