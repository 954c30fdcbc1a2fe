"""One table as a CSV file, in the forms that people and spreadsheets save."""

import codecs
import csv
import itertools
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..columns import Columns, as_text
from ..errors import InputError, Problem
from ..problems import Origin, Problems
from ..progress import Progress
from ..schema import Schema
from ..table import TEXT

_BATCH = 250  # few enough rows that the garbage collector never has to look at them twice
_TITLE_ROWS = 50
_DELIMITERS = ",;\t|"

# A spreadsheet would run such a cell as a formula. It is written behind an apostrophe.
_FORMULA = re.compile(r"'*(?![+-]\d+(\.\d+)?\Z)[=+\-@]")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _refusal(path: Path, message: str, row: int | None = None) -> InputError:
    return InputError([Problem(message, str(path), row)])


def _encoding(path: Path) -> str:
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise _refusal(path, "this is a workbook under another name. Save it as CSV.")
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if 8 * data[:200].count(0) > len(data[:200]):
        return "utf-16-le" if data[1:200:2].count(0) > data[0:200:2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        warnings.warn(
            f"{path} is not UTF-8, and was read as Windows-1252. "
            "If its ids look wrong, save it as CSV UTF-8.",
            stacklevel=5,
        )
        return "cp1252"
    return "utf-8"


def _find_header(lines: list[str], schema: Schema) -> tuple[int, str]:
    """The line of the header and the delimiter: those that show the most known columns."""
    delimiters = _DELIMITERS
    stated = re.fullmatch(r'"?sep=(.)"?\1*\s*', lines[0], re.IGNORECASE) if lines else None
    if stated:
        delimiters = stated[1]
    best, found = 0, (int(bool(stated)), delimiters[0])
    for number, line in enumerate(lines):
        for delimiter in delimiters:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            known = {schema.column_name(cell) for cell in cells} & set(schema.known)
            if len(known) > best:
                best, found = len(known), (number, delimiter)
        if best > 1:
            break
    return found


def _records(path: Path, schema: Schema, found: list[str]) -> Iterator[tuple[int, list[str]]]:
    """The header and the rows below it that are not blank, each with its row number.

    The delimiter is added to `found`.
    """
    row = 0
    try:
        size = path.stat().st_size
        with (
            path.open(encoding=_encoding(path), newline="") as file,
            Progress(f"Reading {schema.name}", None) as progress,
        ):
            top = [line.lstrip("\ufeff") for line in itertools.islice(file, _TITLE_ROWS)]
            row, delimiter = _find_header(top, schema)
            found.append(delimiter)
            lines = itertools.chain(top[row:], file)
            for cells in csv.reader(_closed(lines), delimiter=delimiter, skipinitialspace=True):
                row += 1
                if row % 10_000 == 0:
                    progress.update(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size)
                if cells and _END in cells[-1]:
                    if cells != [_END]:
                        raise _refusal(path, "a quote opens here and never closes. Close it.", row)
                elif "".join(cells).strip(" \t\xa0\x1a"):
                    yield row, cells
    except UnicodeError:
        raise _refusal(path, "the text cannot be decoded. Save the file as CSV UTF-8.") from None
    except csv.Error as error:
        message = f"this is not valid CSV ({error}). Look for a quote that never closes."
        raise _refusal(path, message, row + 1) from None


# Read after the last line. It ends up inside a cell only if a quote was left open.
_END = "\0end of file"


def _closed(lines: Iterator[str]) -> Iterator[str]:
    return itertools.chain(lines, [_END])


def _unguarded(column: NDArray[Any]) -> NDArray[Any]:
    for i in np.flatnonzero(np.strings.startswith(column, "'")):
        if _FORMULA.match(column[i]):
            column[i] = column[i][1:]
    return column


def read_csv(path: Path, schema: Schema, problems: Problems) -> tuple[Columns, Origin]:
    """A file's columns as text. Problems in single rows are added to `problems`."""
    delimiters: list[str] = []
    records = _records(path, schema, delimiters)
    header_row, header = next(records, (0, []))
    if not header:
        raise _refusal(path, f"the file is empty. Start it with: {','.join(schema.required)}")
    width = len(header)
    parts: list[list[NDArray[Any]]] = [[np.empty(0, TEXT)] for _ in header]
    rows: list[int] = []
    too_long: list[int] = []
    while batch := list(itertools.islice(records, _BATCH)):
        for row, cells in batch:
            if len(cells) != width:
                if "".join(cells[width:]).strip():
                    too_long.append(len(rows))
                cells[:] = (cells + [""] * width)[:width]
            rows.append(row)
        for part, texts in zip(
            parts, zip(*(cells for _, cells in batch), strict=True), strict=True
        ):
            part.append(np.array(texts, TEXT))
    origin = Origin(str(path), np.array(rows, np.int32), delimiters[0])
    problems.add_rows(
        origin,
        too_long,
        None,
        lambda _: (
            f"the row has more cells than the header's {width}. "
            "Use a decimal point in numbers, and quotes around text that holds the separator."
        ),
    )
    columns: Columns = {}
    titles = _unguarded(np.array(header, TEXT)).tolist()
    for number, (title, part) in enumerate(zip(titles, parts, strict=True), 1):
        column = _unguarded(np.strings.strip(np.concatenate(part)))
        part.clear()
        name = schema.column_name(title)
        if name in columns:
            message = "this column appears twice. Remove or rename one."
            problems.append(Problem(message, str(path), header_row, name))
        elif name or np.any(column != ""):
            columns[name or f"column_{number}"] = column
    return columns, origin


def guarded(cells: list[str]) -> list[str]:
    return ["'" + cell if _FORMULA.match(cell) else cell for cell in cells]


def write_csv(path: Path, columns: Columns) -> None:
    """Write UTF-8 with commas. Numbers keep every digit."""
    with path.open("w", encoding="utf-8", newline="") as file:
        # The csv module quotes a carriage return only if its own line ending has one.
        rows = SimpleNamespace(write=lambda row: file.write(row[:-2] + "\n"))
        writer = csv.writer(rows, lineterminator="\r\n")
        writer.writerow(guarded(list(columns)))
        for start in range(0, len(next(iter(columns.values()))), _BATCH):
            batch = [column[start : start + _BATCH] for column in columns.values()]
            cells = [
                guarded(part.tolist()) if part.dtype == TEXT else map(as_text, part.tolist())
                for part in batch
            ]
            writer.writerows(zip(*cells, strict=True))
        file.flush()
        os.fsync(file.fileno())
