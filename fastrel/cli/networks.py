"""Commands that assess, copy and make networks."""

from typing import Any

import click

import fastrel

from ..display import printable, render_table
from ..examples import EXAMPLES
from . import common


@click.command(cls=common.Command)
@common.net
@common.positions("--add", "Add a device at each of these line ends, written LINE@NODE.")
@common.options(common.device, common.transfer, common.as_json)
def assess(net: str, as_json: bool, **options: Any) -> None:
    """Give SAIFI, SAIDI, EENS and the other indices, and the zones that cause them."""
    common.show(fastrel.assess(fastrel.read(net), **options), as_json)


def _save(net: Any, out: str) -> None:
    fastrel.write(net, out)
    click.echo(printable(f"Wrote {out}: {repr(net).removeprefix('<Network: ')[:-1]}"), err=True)


@click.command()
@click.argument("source")
@click.argument("out")
@common.force
def convert(source: str, out: str, force: bool) -> None:
    """Check a network, and write it to the folder OUT as plain UTF-8 CSV files."""
    common.check_output(out, source, force)
    _save(fastrel.read(source), out)


@click.command(context_settings={"show_default": True})
@click.argument("lines", type=int)
@click.argument("out")
@click.option("--seed", default=0, help="The same seed gives the same network.")
@click.option("--feeders", default=1, help="Feeders that leave the source.")
@click.option("--backups", default=1, help="Backup supplies at far ends.")
@click.option("--ties", default=0, help="Open lines.")
@click.option("--devices", is_flag=True, help="Add switches, fuses and switching times.")
@common.force
def generate(out: str, force: bool, **options: Any) -> None:
    """Write a random network with LINES closed lines to the folder OUT."""
    common.check_output(out, None, force)
    _save(fastrel.generate(**options), out)


@click.command()
def examples() -> None:
    """List the bundled networks."""
    rows = [(f"example:{name}", text) for name, text in EXAMPLES.items()]
    click.echo(render_table(["Name", "Network"], rows))


COMMANDS = (assess, convert, generate, examples)
