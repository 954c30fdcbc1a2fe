"""Every ratio that is measured."""

from . import placement, zones

RATIOS = [ratio for module in (placement, zones) for ratio in module.RATIOS]
