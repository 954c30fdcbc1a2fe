"""A network as a folder of CSV files."""

import os
from pathlib import Path

import numpy as np

from ..columns import Columns, as_text
from ..errors import InputError, Problem
from ..network import Network
from ..problems import Origin, Problems
from ..schema import LINES, NODES, TABLES
from ..table import TEXT, Table
from .csv_file import read_csv, write_csv
from .numbers import standardise_numbers
from .staging import staged


def _table_files(folder: Path) -> dict[str, Path]:
    """The file of each table, whatever its letter case."""
    wanted = {f"{schema.name}.csv": schema.name for schema in TABLES}
    found: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        name = wanted.get("".join(path.name.lower().split()))
        if name in found:
            raise InputError(f"{folder} has both {found[name].name} and {path.name}. Remove one.")
        if name:
            found[name] = path
    return found


def holds_network(folder: Path) -> bool:
    return os.access(folder, os.R_OK) and folder.is_dir() and bool(_table_files(folder))


def read_folder(folder: Path) -> Network:
    if not folder.is_dir():
        what = "is a file" if folder.exists() else "does not exist"
        raise InputError(
            f"{folder} {what}. Give a folder that holds nodes.csv and lines.csv, "
            "or a bundled network such as example:feeder."
        )
    problems, unreadable = Problems(), False
    tables: dict[str, Columns] = {}
    origins: dict[str, Origin] = {}
    try:
        files = _table_files(folder)
        for schema in TABLES:
            name = schema.name
            try:
                if name in files:
                    tables[name], origins[name] = read_csv(files[name], schema, problems)
                elif schema in (NODES, LINES):
                    message = f"the file is missing. Add it, with the {name} table."
                    raise InputError([Problem(message, str(folder / f"{name}.csv"))])
            except InputError as error:
                problems += error.problems
                unreadable = True
    except OSError as error:
        raise InputError(f"cannot read {error.filename or folder}: {error.strerror}.") from None
    if unreadable:
        raise InputError(problems)
    standardise_numbers(
        [(tables[s.name], s, origins[s.name]) for s in TABLES if s.name in tables], problems
    )
    return Network._from_files(tables, origins, problems)


def network_tables(net: Network) -> dict[str, Columns]:
    """The tables that a network has, by name."""
    settings = {
        "name": np.array(list(net.settings), TEXT),
        "value": np.array([as_text(value) for value in net.settings.values()], TEXT),
    }
    tables = net._tables() | {"settings": Table(settings) if net.settings else None}
    return {name: table._columns for name, table in tables.items() if table is not None}


def write_folder(net: Network, folder: Path) -> None:
    """Every table of a network that is there already is replaced, or removed."""
    tables, present = network_tables(net), _table_files(folder) if holds_network(folder) else {}
    with staged(folder, {f"{name}.csv": path.name for name, path in present.items()}) as staging:
        for name, columns in tables.items():
            write_csv(staging / f"{name}.csv", columns)
    for name in present.keys() - tables.keys():
        present[name].unlink()
