"""A network as a folder of CSV files."""

import os
from pathlib import Path

import numpy as np

from ..columns import Columns, as_text
from ..errors import InputError, Problem
from ..network import Network
from ..problems import Origin, Problems
from ..schema import LINES, NODES, SETTING_ROWS
from ..table import TEXT
from .csv_file import read_csv, write_csv
from .numbers import standardise_numbers
from .staging import staged

_SCHEMAS = (NODES, LINES, SETTING_ROWS)


def _table_files(folder: Path) -> dict[str, Path]:
    """The file of each table, whatever its letter case."""
    wanted = {f"{schema.name}.csv": schema.name for schema in _SCHEMAS}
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
    origins = {"settings": Origin("settings")}
    try:
        files = _table_files(folder)
        for schema in _SCHEMAS:
            name = schema.name
            try:
                if name in files:
                    tables[name], origins[name] = read_csv(files[name], schema, problems)
                elif schema is not SETTING_ROWS:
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
        [(tables[s.name], s, origins[s.name]) for s in _SCHEMAS if s.name in tables], problems
    )
    return Network._from_files(tables, origins, problems)


def write_folder(net: Network, folder: Path) -> None:
    """Settings that are there already are replaced, even by none."""
    settings = {
        "name": np.array(list(net.settings), TEXT),
        "value": np.array([as_text(value) for value in net.settings.values()], TEXT),
    }
    tables = {"nodes": net.nodes._columns, "lines": net.lines._columns, "settings": settings}
    present = _table_files(folder) if holds_network(folder) else {}
    if not net.settings and "settings" not in present:
        del tables["settings"]
    with staged(folder, {f"{name}.csv": path.name for name, path in present.items()}) as staging:
        for name, columns in tables.items():
            write_csv(staging / f"{name}.csv", columns)
