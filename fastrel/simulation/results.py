"""The statistics of simulated years."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrel_kernels.sampling import place_in_bins

from ..display import counted, render_table, rounded
from ..indices import TITLES, Indices, indices_from
from ..layout import Floats, Layout
from ..results import assumed
from ..table import TEXT, Table

PERCENTILES = (5, 25, 50, 75, 90, 95, 99)

_BINS, _Z_95 = 40, 1.959963984540054


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Indices):
    """The mean indices, and the spread of `saifi`, `saidi` and `eens_mwh` from year to year.

    `intervals` hold the true means with 95% confidence. `yearly` has a row for each year.
    """

    years: int
    seed: int
    intervals: dict[str, dict[str, float]]
    deviations: dict[str, float]
    percentiles: dict[str, dict[str, float]]
    exceedance: dict[str, dict[str, float]]
    histogram: Table
    assumptions: list[str]
    yearly: Table

    _keys = (
        *Indices._keys,
        *("years", "seed", "intervals", "deviations", "percentiles", "exceedance"),
        *("assumptions", "histogram"),
    )
    _main = "histogram"

    def to_frame(self) -> Any:
        """The years as a pandas DataFrame."""
        return self.yearly.to_frame()

    def __str__(self) -> str:
        rows = [
            [
                TITLES[key][0],
                getattr(self, key),
                " to ".join(f"{x:.5g}" for x in self.intervals.get(key, {}).values()) or None,
                *(float(f"{x:.4g}") for x in percentiles.values()),
            ]
            for key, percentiles in self.percentiles.items()
        ]
        header = ["Index", "Mean", "95% interval", *(f"{x}%" for x in PERCENTILES)]
        parts = [
            f"{counted(self.years, 'year')} with the seed {self.seed}. "
            "SAIDI is in hours and EENS in MWh.",
            render_table(header, rows),
            *(
                f"{TITLES[key][0]} passes {rounded(x['limit'])} in {x['probability']:.2%} of years "
                f"({x['low']:.2%} to {x['high']:.2%})."
                for key, x in self.exceedance.items()
            ),
        ]
        return "\n\n".join(parts + assumed(self.assumptions))


def _chance(count: int, years: int) -> dict[str, float]:
    """With Wilson's interval, which holds even where no year passed the limit."""
    middle = (count + _Z_95**2 / 2) / (years + _Z_95**2)
    half = _Z_95 * math.sqrt(count * (1 - count / years) + _Z_95**2 / 4) / (years + _Z_95**2)
    low, high = (middle - half) * (count > 0), middle + half if count < years else 1.0
    return {"probability": count / years, "low": abs(low), "high": high}


def _binned(values: Floats, edges: Floats) -> tuple[NDArray[Any], NDArray[Any]]:
    bins, counts = np.empty(len(values), np.uint16), np.zeros(len(edges), np.int64)
    place_in_bins(values, edges, bins, counts)
    return bins, counts


def _ranked(values: Floats, ranks: NDArray[Any]) -> Floats:
    """The values that would have these places once sorted. Only their bins are really sorted."""
    bins, counts = _binned(values, np.unique(np.linspace(values.min(), values.max(), 4096)))
    holders = np.searchsorted(np.cumsum(counts), ranks, "right")
    wanted = np.isin(np.arange(len(counts)), holders)
    kept = np.sort(values[wanted.take(bins)], kind="stable")
    return np.asarray(kept[ranks - np.cumsum(counts * ~wanted)[holders]])


def _histogram(
    key: str, values: Floats, least: float, usual: float, worst: float
) -> dict[str, Any]:
    """Equal bins up to the `usual` value, and one more for the years from there on."""
    low = np.unique(np.linspace(least, usual, _BINS + 1))
    columns = {"low": low, "high": np.append(low[1:], worst), "years": _binned(values, low)[1]}
    return {"index": np.full(len(low), key, TEXT), **columns}


def summarise(
    layout: Layout, sums: Floats, seed: int, limits: dict[str, float], notes: list[str]
) -> Simulation:
    years, means, everyone = sums.shape[1], sums.mean(axis=1), layout.customers.sum()
    indices = indices_from(layout, means[2:4], means[:2], means[4])
    yearly = {"saifi": sums[2], "saidi": sums[0]} if everyone else {}
    for row in yearly.values():
        row /= everyone
    yearly["eens_mwh"] = np.divide(sums[1], 1000, out=sums[1])
    intervals, deviations, percentiles, exceedance, bins = {}, {}, {}, {}, []
    # The places of the percentiles, and then of the least, the 99.9th percentile, and the worst.
    ranks = (
        np.array([*(-(-x * years // 100) for x in PERCENTILES), 1, years - years // 1000, years])
        - 1
    )
    for key, values in yearly.items():
        *marks, least, usual, worst = _ranked(values, ranks).tolist()
        percentiles[key] = dict(zip(map(str, PERCENTILES), marks, strict=True))
        bins.append(_histogram(key, values, least, usual, worst))
        if key in limits:
            above = int(np.count_nonzero(values > limits[key] * (1 + 1e-12)))
            exceedance[key] = {"limit": limits[key], **_chance(above, years)}
        if years > 1:
            mean, deviations[key] = getattr(indices, key), float(values.std(ddof=1))
            half = _Z_95 * deviations[key] / math.sqrt(years)
            intervals[key] = {"low": max(mean - half, 0.0), "high": mean + half}
    return Simulation(
        **vars(indices),
        years=years,
        seed=seed,
        intervals=intervals,
        deviations=deviations,
        percentiles=percentiles,
        exceedance=exceedance,
        histogram=Table({name: np.concatenate([x[name] for x in bins]) for name in bins[0]}),
        assumptions=notes,
        yearly=Table(yearly),
    )
