"""Every ratio that is measured."""

from . import placement, reconfiguration, restoration, ties, zones

RATIOS = [
    ratio
    for module in (placement, zones, restoration, reconfiguration, ties)
    for ratio in module.RATIOS
]
