"""Every ratio that is measured."""

from . import opendss, placement, reconfiguration, restoration, simulation, ties, zones

RATIOS = [
    ratio
    for module in (placement, zones, restoration, reconfiguration, ties, opendss, simulation)
    for ratio in module.RATIOS
]
