"""Every ratio that is measured."""

from . import placement, restoration, zones

RATIOS = [ratio for module in (placement, zones, restoration) for ratio in module.RATIOS]
