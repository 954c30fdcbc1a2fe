"""Commands that place new devices."""

from typing import Any

import click

import fastrel

from . import cluster, common, studies

_search = common.options(
    common.device,
    common.transfer,
    common.positions("--allowed", "Choose only among these line ends, written LINE@NODE."),
    common.positions("--forbidden", "Never choose these."),
    common.positions("--required", "Always choose these. The count includes them."),
    common.threads,
    click.option(
        "--time-limit",
        default=600.0,
        show_default=True,
        help="Refuse work that is expected to take more seconds.",
    ),
    common.progress,
)


def _count(context: click.Context, option: click.Parameter, text: str) -> int | str:
    try:
        return "all" if text.strip().lower() == "all" else int(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a count. Use a whole number, or all.") from None


@studies.study(pictures="diagram gain")
@click.option(
    "-p", "--count", required=True, callback=_count, metavar="N|all", help="How many new devices."
)
@common.index
@common.choice("--method", "exact exhaustive reduced pruned no-leaves", "How to search.")
@click.option("--price", type=float, help="What one device costs a year.")
@click.option("--value-per-kwh", type=float, help="What a kWh that is not supplied costs.")
@click.option("--top", type=int, metavar="K", help="Also list the K best plans of that count.")
@click.option("--checkpoint", metavar="FILE", help="Keep a search's progress here, and resume it.")
@click.option("--scheduler", metavar="ADDRESS", help="Run a search on this Dask cluster.")
@_search
def place(net: Any, allowed: tuple[str, ...], scheduler: str | None, **options: Any) -> Any:
    """Find the best places for new switches, and what each further one gains."""
    if scheduler is None:
        return fastrel.place(net, allowed=allowed or None, **options)
    if options["method"] == "exact":
        raise click.UsageError("--scheduler goes with --method exhaustive, reduced or pruned.")
    with cluster.connected(scheduler) as (executor, options["threads"]):
        return fastrel.place(net, allowed=allowed or None, executor=executor, **options)


@studies.study(pictures="front")
@click.option("-p", "--count", required=True, type=int, help="How many new devices.")
@click.option(
    "--indices", default="eens,saidi", show_default=True, help="Two of eens, saidi and saifi."
)
@common.choice(
    "--method",
    "auto complete supported",
    "The whole front, only the points that a weighted sum picks, or the whole if that is quick.",
)
@_search
def trade_off(net: Any, indices: str, allowed: tuple[str, ...], **options: Any) -> Any:
    """List the plans in which one index can fall only if another rises."""
    return fastrel.trade_off(net, allowed=allowed or None, indices=indices.split(","), **options)


COMMANDS = (place, trade_off)
