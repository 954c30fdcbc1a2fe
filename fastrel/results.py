"""What the results of all studies have in common."""

import inspect
import json
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from .table import Table

_ROWS_A_PIECE = 500


def _plain(value: Any) -> Any:
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, Table):
        return list(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [_plain(item) for item in value]
    return value


class Result:
    """A frozen result whose attributes are named like its JSON keys."""

    _keys: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls) -> None:
        """Unless a result lists its keys, they are its fields, without any new `network`."""
        if not getattr(cls, "_keys", ()):
            cls._keys = tuple(x for x in inspect.get_annotations(cls) if x != "network")

    def to_dict(self) -> dict[str, Any]:
        """The result as plain Python values. This is what `--json` prints."""
        return {key: _plain(getattr(self, key)) for key in self._keys}

    def _json(self) -> Iterator[str]:
        """`to_dict` as JSON, in pieces, so that a large result is never in memory twice."""
        encode = json.JSONEncoder(allow_nan=False).encode
        for number, key in enumerate(self._keys):
            value = getattr(self, key)
            yield f"{', ' if number else '{'}{encode(key)}: "
            if isinstance(value, Table | list):
                yield "["
                for start in range(0, len(value), _ROWS_A_PIECE):
                    piece = encode(_plain(value[start : start + _ROWS_A_PIECE]))
                    yield ", " * bool(start) + piece[1:-1]
                yield "]"
            else:
                yield encode(_plain(value))
        yield "}"

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(getattr(self, key) == getattr(other, key) for key in self._keys)

    def __repr__(self) -> str:
        return str(self)


def assumed(notes: Sequence[str]) -> list[str]:
    """The closing paragraph of a printed result."""
    return ["\n".join(["Assumed:", *(f"- {note}" for note in notes)])] if notes else []


def proof(optimal: bool, bound: float, gap: float) -> str:
    """What is known of an answer, for the heading of a printed result."""
    return (
        "proven best" if optimal else f"not proven best; the bound is {bound:.7g} (gap {gap:.2%})"
    )
