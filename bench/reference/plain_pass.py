"""The baseline of every speed ratio: Galias's Algorithm 1, compiled, over all line ends.

The recursion is unrolled into one loop from the leaves up, the gain is one running sum, and no
memory is allocated or reference counted in the pass. Like the paper, it knows one kind of switch.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from .graph_search import Grid


class Tree(NamedTuple):
    """Vertex 0 is the supply. The others are the ends of closed lines, parents first."""

    parent: NDArray[np.uint32]
    load: NDArray[np.float64]  # MW below
    hours: NDArray[np.float64]  # failure hours a year below
    double_powered: NDArray[np.bool_]


def position_tree(net: Any) -> tuple[Tree, list[str]]:
    """The tree, and the name of each vertex. Every tie end counts as a backup."""
    grid = Grid(net)
    names, parent, load, hours, double = [""], [0], [0.0], [0.0], [False]
    todo = [(source, 0, None) for source in grid.sources]
    while todo:
        vertex, own, way_in = todo.pop()
        if way_in is not None:
            parent.append(own)
            own = len(names)
            names.append("@".join(way_in))
            load.append(0.0)
            hours.append(0.0)
            double.append(vertex in grid.backups)
        row = grid.rows[vertex]
        load[own] += (row.get("load_kw") or 0.0) / 1000
        hours[own] += grid.rate(vertex) * (row.get("repair_h") or 0.0)
        for other, end in grid.links[vertex]:
            if grid.rows["line", end[0]].get("status") == "open":
                double[own] = True
            elif end != way_in:
                todo.append((other, own, end))
    for v in range(len(names) - 1, 0, -1):
        load[parent[v]] += load[v]
        hours[parent[v]] += hours[v]
        double[parent[v]] |= double[v]
    tree = Tree(np.array(parent, np.uint32), np.array(load), np.array(hours), np.array(double))
    return tree, names


@numba.njit(_nrt=False, forceinline=True, fastmath={"contract"})
def _one_pass(tree: Tree, chosen: Any, cut: Any) -> float:
    parent, load, hours, double_powered = tree
    total, gain = load[0], 0.0
    for i in range(len(chosen) - 1, -1, -1):
        at = np.uint64(i)
        v = at + np.uint64(1)
        a, x = cut[v, 0], cut[v, 1]
        cut[v, 0] = cut[v, 1] = 0.0
        if chosen[at]:
            gain += (total - load[v] + x) * (hours[v] - a)
            a = hours[v]
            if double_powered[v]:
                x = load[v]
        cut[parent[v], 0] += a
        cut[parent[v], 1] += x
    gain += cut[0, 1] * (hours[0] - cut[0, 0])
    cut[0, 0] = cut[0, 1] = 0.0
    return float(total * hours[0] - gain)


@numba.njit
def score_flags(tree: Tree, rows: NDArray[np.bool_]) -> NDArray[np.float64]:
    """EENS in MWh for boolean rows, whose entry i stands for vertex i + 1."""
    cut, out = np.zeros((len(tree.parent), 2)), np.empty(len(rows))
    for r in range(len(rows)):
        out[r] = _one_pass(tree, rows[r], cut)
    return out
