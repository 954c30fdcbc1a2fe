"""Numbers written with decimal commas or with thousands separators."""

import re

import numpy as np

from ..columns import Columns
from ..problems import Origin, Problems
from ..schema import SETTING_ROWS, SETTINGS, Schema

_SPACES = " \xa0\u202f'\u2019"


def _style(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_SPACES}]\d{{3}})+"
    return re.compile(rf"[+-]?(?:{grouped}|\d*)(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?")


_WITH_POINT, _WITH_COMMA = _style(".", ","), _style(",", ".")
_FROM_POINT = str.maketrans("", "", "," + _SPACES)
_FROM_COMMA = str.maketrans(",", ".", "." + _SPACES)


def standardise_numbers(table: Columns, schema: Schema, origin: Origin, problems: Problems) -> None:
    """Rewrite a file's numbers in the plain form, if some have commas or spaces.

    A cell such as 1,234 can be read in two ways. It follows the file's other numbers if those all
    have one kind of decimal mark, and is reported otherwise.
    """
    rows = {name: np.flatnonzero(table[name] != "") for name in schema.numbers if name in table}
    if schema is SETTING_ROWS and {"name", "value"} <= table.keys():
        names = table["name"].tolist()
        rows = {"value": np.flatnonzero([name.lower() in SETTINGS for name in names])}
    written = "".join("".join(table[name][filled].tolist()) for name, filled in rows.items())
    if not any(mark in written for mark in "," + _SPACES):
        return
    distinct = {cell for name, filled in rows.items() for cell in table[name][filled].tolist()}
    point = {cell: cell.translate(_FROM_POINT) for cell in distinct if _WITH_POINT.fullmatch(cell)}
    comma = {cell: cell.translate(_FROM_COMMA) for cell in distinct if _WITH_COMMA.fullmatch(cell)}
    has_points, has_commas = bool(point.keys() - comma), bool(comma.keys() - point)
    plain = {**point, **comma} if has_commas else {**comma, **point}
    unclear = set()
    if has_points == has_commas:
        unclear = {cell for cell in point.keys() & comma if point[cell] != comma[cell]}

    def rewrite(name: str) -> None:
        cells = table[name].tolist()
        problems.add_rows(
            origin,
            [i for i in rows[name].tolist() if cells[i] in unclear],
            name,
            lambda i: (
                f"{cells[i]!r} is ambiguous: its mark may be decimal or may separate thousands. "
                f"Write {re.sub('[.,]', '', cells[i])}, or for a decimal add a digit: {cells[i]}0."
            ),
        )
        table[name][rows[name]] = [plain.get(cells[i], cells[i]) for i in rows[name]]

    for name in rows:
        rewrite(name)
