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


COMMANDS = (restore,)
