"""Commands that calibrate a network and plan what to build."""

from typing import Any

import click

import fastrel

from . import common


@click.command()
@common.net
@click.option("--saifi", type=float, help="The SAIFI to fit.")
@click.option("--saidi", type=float, help="The SAIDI to fit, in hours.")
@click.option("--locate-share", type=float, help="The part of a restoration spent on locating.")
@click.option("--repair-share", type=float, help="The part of the rest spent on repair (0.7).")
@common.choice("--method", "proposed correlated", "By history and length, or by length only.")
@click.option("--history", metavar="LOG", help="A CSV file of interruptions to take figures from.")
@click.option("--years", type=float, help="How long the log runs.")
@click.option(
    "--date-order", metavar="dmy|mdy", help="For a log whose dates can be read both ways."
)
@common.options(common.out("the calibrated network"), common.transfer, common.as_json)
def calibrate(net: str, out: str | None, force: bool, as_json: bool, **options: Any) -> None:
    """Fit failure rates and crew times to past SAIFI and SAIDI."""
    common.run_and_save(fastrel.calibrate, net, out, force, as_json, options)


@click.command()
@common.net
@click.option("--candidates", metavar="FILE", help="A CSV file of projects. The default is all.")
@click.option("--types", help="What to list, from switch,upgrade,tie,covered and backup.")
@common.index
@click.option(
    "--cost",
    "costs",
    multiple=True,
    metavar="TYPE=COST",
    help="The cost of a switch, upgrade, tie or covered_per_km.",
)
@click.option("--rank-by", metavar="gain|gain-per-cost", help="The default depends on the costs.")
@click.option("--budget", type=float, help="Choose projects that together cost no more.")
@common.options(common.out("the network with that portfolio"), common.transfer)
@common.options(common.progress, common.as_json)
def projects(
    net: str, types: str | None, costs: Any, out: Any, force: bool, as_json: bool, **options: Any
) -> None:
    """Rank new switches, ties, remote upgrades and covered conductors."""
    if out is not None and options["budget"] is None:
        raise click.UsageError("-o saves a portfolio, so give a --budget too.")
    common.check_output(out, net, force)
    result = fastrel.rank_projects(
        fastrel.read(net),
        types=None if types is None else types.split(","),
        costs=common.named_numbers(",".join(costs), "switch=5000,tie=20000") if costs else None,
        **options,
    )
    if result.portfolio:
        common.save(result.portfolio.network, out)
    common.show(result, as_json)


_tie_search = common.options(
    common.choice("--method", "exact greedy", "How to choose the ties."),
    click.option("--budget", type=float, help="The most that the ties may cost together."),
)


@click.command()
@common.net
@click.option("-p", "--count", type=int, help="How many ties, or with a budget the most.")
@common.options(_tie_search, common.time_limit(20), common.out("the network with its ties"))
@common.options(common.progress, common.as_json)
def ties(net: str, out: str | None, force: bool, as_json: bool, **options: Any) -> None:
    """Choose the candidate lines that, as ties, give the most radial topologies."""
    common.run_and_save(fastrel.choose_ties, net, out, force, as_json, options)


@click.command()
@common.net
@click.option("--ties", type=int, help="Then add so many ties.")
@common.options(_tie_search, common.time_limit(120), common.out("the expanded network"))
@common.options(common.progress, common.as_json)
def expand(net: str, out: str | None, force: bool, as_json: bool, **options: Any) -> None:
    """Find the cheapest substations, lines and conductors that supply the peak load."""
    common.run_and_save(fastrel.expand, net, out, force, as_json, options)


COMMANDS = (calibrate, projects, ties, expand)
