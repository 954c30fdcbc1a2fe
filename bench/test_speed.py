"""Both sides of every ratio, for `pytest bench`. Nothing here passes or fails on time."""

import pytest

from .cases import RATIOS


@pytest.mark.parametrize("side", ["over", "under"])
@pytest.mark.parametrize("ratio", RATIOS, ids=lambda ratio: ratio.title.split(":")[0])
def test_speed(benchmark, ratio, side):
    timed = getattr(ratio, side)()
    benchmark.group, benchmark.extra_info["units"] = ratio.title, timed.units
    assert (
        benchmark.pedantic(
            timed.call, rounds=1 if timed.slow else 5, warmup_rounds=int(not timed.slow)
        )
        is not None
    )
