"""Commands about how a network is switched."""

from typing import Any

import click

import fastrel

from . import common


@click.command(cls=common.Command)
@common.net
@click.option("--fault", metavar="ID", help="A node, line or zone. The default is every fault.")
@click.option("--operate", multiple=True, metavar="LINE...", help="Order just these switches.")
@click.option("--index", metavar="saidi|asidi", help="What the order minimises.")
@click.option("--remote/--no-remote", default=True, help="Whether remote control works.")
@click.option("--compare", is_flag=True, help="Also give the indices without remote control.")
@common.options(common.threads, common.progress, common.as_json)
def restore(net: str, operate: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Plan the switching after a fault, or give the indices that the plans for all lead to."""
    common.show(fastrel.restore(fastrel.read(net), operate=operate or None, **options), as_json)


@click.command(cls=common.Command)
@common.net
@common.choice("--method", "search milp", "The compiled search, or the paper's model on HiGHS.")
@click.option(
    "--index",
    "--weights",
    callback=common.parse_index,
    help="What to minimise: eens, saidi, saifi, or a mix. The default is eens=1,saidi=1,saifi=1.",
)
@click.option("--keep-closed", multiple=True, metavar="LINE...", help="These may not be open.")
@click.option("--keep-open", multiple=True, metavar="LINE...", help="These may not be closed.")
@click.option("--capacities", is_flag=True, help="Keep lines and sources within capacity_kw.")
@click.option(
    "--switching-interruptions/--no-switching-interruptions",
    default=True,
    help="Whether a fault interrupts its whole feeder until switching. It does by default.",
)
@click.option("--write-model", metavar="FILE", help="Save the MILP as .lp or .mps, and stop.")
@common.options(common.time_limit(20), common.out("the new network"), common.transfer)
@common.options(common.progress, common.as_json)
def reconfigure(
    net: str, write_model: str | None, out: str | None, force: bool, as_json: bool, **options: Any
) -> None:
    """Choose which lines to leave open."""
    if write_model is not None:
        if out is not None or as_json:
            raise click.UsageError("--write-model solves nothing, so drop -o and --json.")
        for name in ("method", "time_limit", "transfer", "progress"):
            del options[name]
        model = fastrel.ReconfigurationModel(fastrel.read(net), **options)
        model.write(write_model)
        common.say_written(write_model, model)
        return
    common.run_and_save(fastrel.reconfigure, net, out, force, as_json, options)


COMMANDS = (restore, reconfigure)
