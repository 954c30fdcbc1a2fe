"""Every ratio that is measured."""

from . import opendss, placement, reconfiguration, restoration, ties, zones

RATIOS = [
    ratio
    for module in (placement, zones, restoration, reconfiguration, ties, opendss)
    for ratio in module.RATIOS
]
