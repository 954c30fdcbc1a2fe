"""What the results of all studies have in common."""

from collections.abc import Sequence
from typing import Any, ClassVar

from .table import Table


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

    def to_dict(self) -> dict[str, Any]:
        """The result as plain Python values. This is what `--json` prints."""
        return {key: _plain(getattr(self, key)) for key in self._keys}

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(getattr(self, key) == getattr(other, key) for key in self._keys)

    def __repr__(self) -> str:
        return str(self)


def assumed(notes: Sequence[str]) -> list[str]:
    """The closing paragraph of a printed result."""
    return ["\n".join(["Assumed:", *(f"- {note}" for note in notes)])] if notes else []
