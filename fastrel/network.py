"""The validated, immutable network that every study takes."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from .columns import Columns, typed_columns, typed_settings
from .display import counted
from .errors import InputError
from .layout import Layout, lay_out, lay_out_faults
from .problems import Origin, Problems
from .schema import LINES, NODES, SETTINGS
from .table import TEXT, Table
from .validation import amounts, check_graph, index_ids, name_lines


class Network:
    """Nodes joined by lines, whose closed lines form one tree for each source.

    `nodes` and `lines` may each be a dict of columns, a list of rows as dicts, a DataFrame, a
    structured array or a `Table`. `settings` is a dict, or a table of names and values. The data
    is copied. `InputError` lists everything that is wrong with it.
    """

    nodes: Table
    lines: Table
    settings: Mapping[str, float | str]
    _origins: dict[str, Origin]
    _layout: Layout

    def __init__(self, nodes: Any, lines: Any, settings: Any = None) -> None:
        origins = {name: Origin(name) for name in ("nodes", "lines", "settings")}
        self._build(nodes, lines, settings, origins, Problems())

    @classmethod
    def _from_files(
        cls, tables: dict[str, Any], origins: dict[str, Origin], problems: Problems
    ) -> "Network":
        net = cls.__new__(cls)
        net._build(tables["nodes"], tables["lines"], tables.get("settings"), origins, problems)
        return net

    def _build(
        self, nodes: Any, lines: Any, settings: Any, origins: dict[str, Origin], problems: Problems
    ) -> None:
        nodes = typed_columns(nodes, NODES, origins["nodes"], problems)
        lines = typed_columns(lines, LINES, origins["lines"], problems)
        settings = typed_settings(settings, origins["settings"], problems)
        if nodes is None or lines is None:
            raise InputError(problems)
        lines = name_lines(lines)
        graph = check_graph(nodes, lines, origins, problems)
        problems.raise_any()
        self._hold(nodes, lines, settings, origins, lay_out(nodes, lines, graph))

    def _hold(
        self, nodes: Columns, lines: Columns, settings: Any, origins: Any, layout: Layout
    ) -> None:
        self.__dict__.update(
            nodes=Table(nodes),
            lines=Table(lines),
            settings=MappingProxyType(dict(settings)),
            _origins=origins,
            _layout=layout,
        )

    def _with_faults(
        self, nodes: Columns, lines: Columns, settings: Mapping[str, Any]
    ) -> "Network":
        """A copy with other settings and some new columns of fault data, which must be valid."""
        nodes, lines = {**self.nodes._columns, **nodes}, {**self.lines._columns, **lines}
        old = self._layout
        faults = lay_out_faults(nodes, lines, old.node_element, old.line_element, len(old.parent))
        net = Network.__new__(Network)
        net._hold(nodes, lines, settings, self._origins, old._replace(faults=faults))
        return net

    def _with_closed(self, closed: Any) -> "Network":
        """A copy in which the flagged lines are closed, and the other built ones open."""
        was = self._layout.line_element > 0
        status = self.lines._columns.get("status", np.full(len(was), "", TEXT)).copy()
        status[closed & ~was], status[was & ~closed] = "closed", "open"
        lines = {**self.lines._columns, "status": status}
        return self if np.array_equal(closed, was) else Network(self.nodes, lines, self.settings)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Network cannot be changed; build a new one from its tables")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Network):
            return NotImplemented
        return (self.nodes, self.lines, self.settings) == (other.nodes, other.lines, other.settings)

    def __hash__(self) -> int:
        return hash((len(self.nodes), len(self.lines), self.nodes["id"][0]))

    def __reduce__(self) -> tuple[Any, ...]:
        return Network, (self.nodes, self.lines, dict(self.settings))

    def __repr__(self) -> str:
        layout = self._layout
        backups = int(layout.is_backup.sum())
        parts = [
            counted(len(self.nodes), "node"),
            counted(len(self.lines), "line"),
            counted(int(np.sum(self.nodes["kind"] == "source")), "source"),
            counted(backups, "backup"),
            counted(int(np.sum(layout.ties[:, 1] > 0)), "open line"),
            f"{layout.customers.sum():,.0f} customers",
            f"{layout.load_kw.sum():,.0f} kW",
        ]
        return f"<Network: {', '.join(parts)}>"

    def _setting(self, name: str) -> float:
        return float(self.settings.get(name, SETTINGS[name]))

    @cached_property
    def _line_rows(self) -> dict[str, int]:
        return index_ids(self.lines["id"], self._origins["lines"], Problems())

    @cached_property
    def _node_rows(self) -> dict[str, int]:
        return index_ids(self.nodes["id"], self._origins["nodes"], Problems())

    @cached_property
    def _failing_without(self) -> dict[tuple[str, str], Any]:
        """By table and column, the rows of elements that fail and leave that time empty."""
        layout = self._layout
        fails = layout.faults[:, 0] > 0
        tables: dict[str, tuple[Columns, Any]] = {
            "nodes": (self.nodes._columns, layout.node_element),
            "lines": (self.lines._columns, layout.line_element),
        }
        return {
            (name, column): np.flatnonzero(
                fails[element] & np.isnan(amounts(table, column, np.nan))
            )
            for name, (table, element) in tables.items()
            for column in ("repair_h", "switching_h")
        }


def require_network(net: object) -> Network:
    if not isinstance(net, Network):
        raise InputError(
            f"a Network is needed, not a {type(net).__name__}. Load one with fastrel.read(path)."
        )
    return net
