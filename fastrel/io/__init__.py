"""Reading and writing networks."""

import os
from pathlib import Path

from ..errors import InputError
from ..examples import example_folder
from ..network import Network, require_network
from .folder import read_folder, write_folder


def _path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{path!r} is not a path. Give the name of a folder.")
    return Path(path)


def read(source: str | os.PathLike[str]) -> Network:
    """Load a network from a folder of CSV files, or a bundled one as "example:NAME"."""
    if isinstance(source, str) and source.startswith("example:"):
        return read_folder(example_folder(source.removeprefix("example:")))
    return read_folder(_path(source))


def write(net: Network, path: str | os.PathLike[str]) -> None:
    """Save a network as a folder of CSV files, from which `read` gives an equal network.

    A network that is already there is replaced. Other files in the folder are left alone.
    """
    if (
        _path(path).suffix.lower() in (".xlsx", ".xls", ".csv", ".json")
        and not _path(path).is_dir()
    ):
        raise InputError(f"{path} looks like a file, but a network is a folder. Drop the ending.")
    write_folder(require_network(net), _path(path))
