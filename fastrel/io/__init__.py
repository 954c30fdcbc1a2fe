"""Reading and writing networks."""

import os
from pathlib import Path

from ..examples import example_folder
from ..network import Network, require_network
from .folder import read_folder, write_folder


def read(source: str | os.PathLike[str]) -> Network:
    """Load a network from a folder of CSV files, or a bundled one as "example:NAME"."""
    if isinstance(source, str) and source.startswith("example:"):
        return read_folder(example_folder(source.removeprefix("example:")))
    return read_folder(Path(source))


def write(net: Network, path: str | os.PathLike[str]) -> None:
    """Save a network as a folder of CSV files, from which `read` gives an equal network.

    A network that is already there is replaced. Other files in the folder are left alone.
    """
    write_folder(require_network(net), Path(path))
