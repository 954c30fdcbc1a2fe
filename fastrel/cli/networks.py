"""Commands that assess, copy and make networks."""

from pathlib import Path
from typing import Any

import click

import fastrel

from ..display import render_table
from ..examples import EXAMPLES
from . import common


@click.command(cls=common.Command)
@common.net
@common.positions("--add", "Add a device at each of these line ends, written LINE@NODE.")
@click.option("--matrices", metavar="DIR", help="Write the zone matrices here, as CSV files.")
@click.option("--per-feeder", is_flag=True, help="Write the matrices of each feeder on their own.")
@common.options(common.device, common.transfer, common.progress, common.as_json)
def assess(
    net: str, matrices: str | None, per_feeder: bool, progress: bool, as_json: bool, **options: Any
) -> None:
    """Give SAIFI, SAIDI, EENS and the other indices, and the zones that cause them."""
    if per_feeder and not matrices:
        raise click.UsageError("--per-feeder goes with --matrices DIR.")
    result = fastrel.assess(fastrel.read(net), **options)
    if matrices:
        from ..io.matrix_files import write_matrices

        write_matrices(result, Path(matrices), per_feeder, progress)
    common.show(result, as_json)


@click.command()
@click.argument("source")
@click.argument("out")
@common.force
def convert(source: str, out: str, force: bool) -> None:
    """Check a network, and write it to the folder OUT as plain UTF-8 CSV files."""
    common.check_output(out, source, force)
    common.save(fastrel.read(source), out)


@click.command(context_settings={"show_default": True})
@click.argument("lines", type=int)
@click.argument("out")
@click.option("--seed", default=0, help="The same seed gives the same network.")
@click.option("--feeders", default=1, help="Feeders that leave the source.")
@click.option("--backups", default=1, help="Backup supplies at far ends.")
@click.option("--ties", default=0, help="Open lines.")
@click.option("--devices", is_flag=True, help="Add switches, fuses and switching times.")
@click.option("--capacities", is_flag=True, help="Limit the feeders and the backups.")
@common.force
def generate(out: str, force: bool, **options: Any) -> None:
    """Write a random network with LINES closed lines to the folder OUT."""
    common.check_output(out, None, force)
    common.save(fastrel.generate(**options), out)


@click.command()
def examples() -> None:
    """List the bundled networks."""
    rows = [(f"example:{name}", text) for name, text in EXAMPLES.items()]
    click.echo(render_table(["Name", "Network"], rows))


COMMANDS = (assess, convert, generate, examples)
