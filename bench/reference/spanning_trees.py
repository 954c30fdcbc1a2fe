"""Radial topologies counted plainly: by enumeration, and by the whole Laplacian."""

import itertools
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

Edge = tuple[int, int]


def graph(net: Any, added: Iterable[str] = ()) -> tuple[int, list[Edge], dict[str, Edge]]:
    """The count of load nodes, the edges, and the other candidates. Node 0 is every source."""
    number, count, added = {}, 0, set(added)
    for row in net.nodes:
        if row.get("kind") != "backup" and row.get("status") != "candidate":
            count += row.get("kind") != "source"
            number[row["id"]] = count * (row.get("kind") != "source")
    edges, others = [], {}
    for row in (row for row in net.lines if row["from"] in number and row["to"] in number):
        edge = number[row["from"]], number[row["to"]]
        if row.get("status") != "candidate" or row["id"] in added:
            edges.append(edge)
        else:
            others[row["id"]] = edge
    return count, edges, others


def by_enumeration(count: int, edges: list[Edge]) -> int:
    found = 0
    for closed in itertools.combinations(edges, count):
        piece = list(range(count + 1))
        for one, other in closed:
            piece = [piece[one] if label == piece[other] else label for label in piece]
        found += len(set(piece)) == 1
    return found


def laplacian(count: int, edges: list[Edge]) -> Any:
    """Sparse, without the sources' row and column."""
    one, other = np.array(edges, int).reshape(-1, 2).T
    places = np.concatenate([one, other, one, other]), np.concatenate([one, other, other, one])
    values = np.repeat([1.0, -1.0], 2 * len(edges))
    return sparse.csc_array((values, places), shape=(count + 1, count + 1))[1:, 1:]


def by_fractions(count: int, edges: list[Edge]) -> int:
    rows = [[Fraction(int(cell)) for cell in row] for row in laplacian(count, edges).toarray()]
    determinant = Fraction(1)
    for i, pivot in enumerate(rows):
        determinant *= pivot[i]
        for row in (row for row in rows[i + 1 :] if row[i]):
            ratio = row[i] / pivot[i]
            row[:] = [cell - ratio * above for cell, above in zip(row, pivot, strict=True)]
    return int(determinant)
