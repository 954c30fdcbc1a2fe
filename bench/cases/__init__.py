"""Every ratio that is measured."""

from . import placement, reconfiguration, restoration, zones

RATIOS = [
    ratio for module in (placement, zones, restoration, reconfiguration) for ratio in module.RATIOS
]
