"""Fast reliability studies for power distribution networks."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .assessment import Assessment, assess
    from .calibration import Calibration, calibrate
    from .errors import InputError, TooLargeError
    from .evaluator import Evaluator
    from .expansion import Expansion, expand
    from .generator import generate
    from .io import from_pandapower, read, write
    from .network import Network
    from .placement import Placement, TradeOff, place, trade_off
    from .projects import (
        CoveredConductors,
        NewSwitch,
        NewTie,
        Project,
        Ranking,
        RemoteUpgrade,
        rank_projects,
    )
    from .reconfiguration import (
        LinearIndices,
        Reconfiguration,
        ReconfigurationModel,
        TopologyEvaluator,
        linear_indices,
        reconfigure,
    )
    from .reporting import report
    from .restoration import Restoration, RestoredIndices, restore
    from .simulation import Simulation, simulate
    from .table import Table
    from .ties import TieChoice, TieEvaluator, choose_ties, count_topologies

__version__ = "0.1.0"

__all__ = [
    "Assessment",
    "Calibration",
    "CoveredConductors",
    "Evaluator",
    "Expansion",
    "InputError",
    "LinearIndices",
    "Network",
    "NewSwitch",
    "NewTie",
    "Placement",
    "Project",
    "Ranking",
    "Reconfiguration",
    "ReconfigurationModel",
    "RemoteUpgrade",
    "Restoration",
    "RestoredIndices",
    "Simulation",
    "Table",
    "TieChoice",
    "TieEvaluator",
    "TooLargeError",
    "TopologyEvaluator",
    "TradeOff",
    "assess",
    "calibrate",
    "choose_ties",
    "count_topologies",
    "expand",
    "from_pandapower",
    "generate",
    "linear_indices",
    "place",
    "rank_projects",
    "read",
    "reconfigure",
    "report",
    "restore",
    "simulate",
    "trade_off",
    "write",
]

# Names load on first use, so that `fastrel --help` does not wait for Numba.
_HOMES = {
    "assessment": ("Assessment", "assess"),
    "calibration": ("Calibration", "calibrate"),
    "errors": ("InputError", "TooLargeError"),
    "evaluator": ("Evaluator",),
    "generator": ("generate",),
    "io": ("from_pandapower", "read", "write"),
    "network": ("Network",),
    "placement": ("Placement", "TradeOff", "place", "trade_off"),
    "projects": (
        "CoveredConductors",
        "NewSwitch",
        "NewTie",
        "Project",
        "Ranking",
        "RemoteUpgrade",
        "rank_projects",
    ),
    "restoration": ("Restoration", "RestoredIndices", "restore"),
    "reconfiguration": (
        "LinearIndices",
        "Reconfiguration",
        "ReconfigurationModel",
        "TopologyEvaluator",
        "linear_indices",
        "reconfigure",
    ),
    "expansion": ("Expansion", "expand"),
    "ties": ("TieChoice", "TieEvaluator", "choose_ties", "count_topologies"),
    "reporting": ("report",),
    "simulation": ("Simulation", "simulate"),
    "table": ("Table",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            value = globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
            return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
