"""Switch placement as a mixed-integer program on HiGHS, for one source and its backups.

A node waits for a fault unless a useful switch lies on the path between them. A switch is useful
if it is above the fault, or above the node with a backup below it. So each pair of a failing
element and a load needs `waits + (useful switches between them) >= 1`. Pairs with the same useful
switches share a variable, and each inequality builds on the one for the path a step shorter.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy import optimize, sparse

from .plain_pass import position_tree


def solve(net: Any, count: int, time_limit: float) -> tuple[float, bool]:
    """The lowest EENS found in MWh, or infinity, and whether it is proven."""
    tree, _ = position_tree(net)
    n, parent = len(tree.parent), tree.parent.tolist()
    load, hours, children = tree.load.copy(), tree.hours.copy(), defaultdict(list)
    for v in range(1, n):
        load[parent[v]] -= tree.load[v]
        hours[parent[v]] -= tree.hours[v]
        children[parent[v]].append(v)

    cost, constant = [0.0] * n, 0.0  # the first n variables are the switches
    steps: list[tuple[int, int, int]] = []  # waits, its switch, and waits before it or -1
    for fault in np.flatnonzero(hours > 1e-12).tolist():
        todo = [(fault, -1, -1)]
        while todo:
            v, came_from, waits = todo.pop()
            onward = [(c, c) for c in children[v]] + [(parent[v], v)] * (v > 0)
            reached = load[v]
            for other, switch in onward:
                if other == came_from:
                    continue
                if switch == other and not tree.double_powered[other]:
                    reached += tree.load[other]
                    continue
                steps.append((len(cost), switch, waits))
                todo.append((other, v, len(cost)))
                cost.append(0.0)
            if waits < 0:
                constant += hours[fault] * reached
            else:
                cost[waits] = hours[fault] * reached

    matrix = sparse.lil_array((len(steps) + 1, len(cost)))
    for row, (waits, switch, before) in enumerate(steps):
        matrix[row, waits] = matrix[row, switch] = 1
        if before >= 0:
            matrix[row, before] = -1
    matrix[-1, :n] = -1
    least = [float(before < 0) for _, _, before in steps] + [-count]
    result = optimize.milp(
        np.array(cost) * 1000,
        integrality=np.arange(len(cost)) < n,
        bounds=optimize.Bounds(0, 1),
        constraints=optimize.LinearConstraint(matrix.tocsr(), least),
        options={"time_limit": time_limit, "mip_rel_gap": 1e-9},
    )
    return (np.inf if result.x is None else constant + result.fun / 1000), result.status == 0
