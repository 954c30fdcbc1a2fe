"""A table that a study takes beside the network: a CSV file, or columns in memory."""

import os
from pathlib import Path
from typing import Any

from ..columns import Columns, typed_columns
from ..errors import InputError
from ..problems import Origin, Problems
from ..schema import Schema
from .csv_file import read_csv
from .numbers import standardise_numbers


def side_table(data: Any, schema: Schema, problems: Problems) -> tuple[Columns, Origin]:
    """Typed columns. Problems in single cells are added to `problems`, and others are raised."""
    origin = Origin(schema.name)
    if isinstance(data, str | os.PathLike):
        try:
            data, origin = read_csv(Path(data), schema, problems)
        except OSError as error:
            raise InputError(f"cannot read {data}: {error.strerror}. Give a CSV file.") from None
        standardise_numbers([(data, schema, origin)], problems)
    table = typed_columns(data, schema, origin, problems)
    if table is None:
        raise InputError(problems)
    return table, origin
