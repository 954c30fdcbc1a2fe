"""Running an OpenDSS script a line at a time, so that Windows paths work and errors have a row."""

import re
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..progress import Progress
from .records import check_file, refusal

#: These only show, write or solve. A solution could also blow fuses that are normally closed.
_SKIPPED = {
    *("show", "plot", "export", "visualize", "dump", "save", "fileedit", "formedit", "panel"),
    *("help", "about", "doscmd", "alignfile", "distribute", "rephase", "cvrtloadshapes"),
    *("exportoverloads", "exportvviolations", "di_plot", "yearlycurves", "comparecases", "top"),
    *("solve", "solveall", "relcalc", "summary", "closedi", "sample", "cd", "quit", "uuids"),
}
_NEED_A_SOLUTION = {"allocateloads", "reduce", "interpolate"}
_PATH = r"""(?:"([^"]+)"|'([^']+)'|\(([^)]+)\)|\[([^\]]+)\]|\{([^}]+)\}|([^\s,)\]}]+))"""
_ARGUMENT = re.compile(rf"\S+\s+(?:\w+\s*=\s*)?{_PATH}")
_DATA_FILE = re.compile(rf"\b((?:pq)?(?:csv|sng|dbl)?file|datapath)\s*=\s*{_PATH}", re.IGNORECASE)


def _find(folder: Path, name: str) -> Path | None:
    """A path as Windows would follow it: with either slash, and in any letter case."""
    path = folder
    for part in Path(name.strip().replace("\\", "/")).parts:
        if not (path / part).exists():
            alike = (x.name for x in path.glob("*") if x.name.lower() == part.lower())
            part = min(alike, default=part)
        path /= part
    return path if path.exists() else None


class Script:
    def __init__(self, dss: Any, encoding: str | None, progress: Progress) -> None:
        self.dss, self.encoding, self.progress = dss, encoding or "cp1252", progress
        count = dss.Executive.NumCommands()
        self.commands = [dss.Executive.Command(i + 1).lower() for i in range(count)]
        self.running: list[Path] = []

    def run(self, path: Path) -> None:
        check_file(path)
        data = path.read_bytes()
        try:
            text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except UnicodeError:
            text = data.decode(self.encoding, errors="replace")
        self.running.append(path.resolve())
        self.folder, lines, in_comment = path.parent, re.split(r"\r\n|\r|\n", text), False
        for row, line in enumerate(map(str.strip, lines), 1):
            in_comment |= line.startswith("/*")
            if line and not in_comment and not line.startswith(("!", "//")):
                try:
                    self._command(line)
                except InputError:
                    raise
                except (LookupError, self.dss.DSSException) as error:
                    reason = " ".join(str(error.args[-1]).split()).rstrip(".")
                    raise refusal(path, f"{reason}. Correct this command.", row) from None
            in_comment &= "*/" not in line
            self.progress.update(row / len(lines))
        self.running.pop()

    def _file(self, match: re.Match[str] | None) -> Path:
        name = next(filter(None, match.groups()[-6:])) if match else ""
        found = name and (_find(self.folder, name) or _find(self.folder, f"{name}.dss"))
        if not found:
            raise LookupError(f"the file {name!r} does not exist")
        return found.absolute()

    def _command(self, line: str) -> None:
        word = re.split(r"[\s!]", line, maxsplit=1)[0].lower()
        if word not in self.commands:  # a command may be cut short
            word = next((name for name in self.commands if name.startswith(word)), word)
        if word in ("redirect", "compile"):
            target, folder = self._file(_ARGUMENT.match(line)), self.folder
            if target.resolve() in self.running or len(self.running) > 50:
                raise LookupError(f"{target.name} redirects to itself")
            self.run(target)
            self.folder = folder if word == "redirect" else target.parent
        elif word in ("buscoords", "latlongcoords"):
            self.dss.Text.Command("makebuslist")
            self.dss.Text.Command(f'{word} "{self._file(_ARGUMENT.match(line))}"')
        elif word not in _SKIPPED:
            if word in _NEED_A_SOLUTION:
                self.dss.Text.Command("solve mode=snapshot controlmode=off")
            self.dss.Text.Command(_DATA_FILE.sub(self._data_file, re.split(r"!|\s//", line)[0]))

    def _data_file(self, match: re.Match[str]) -> str:
        if match[1].lower() == "datapath":  # it stays a scratch folder
            self.folder = _find(self.folder, next(filter(None, match.groups()[1:]))) or self.folder
            return ""
        return f'{match[1]}="{self._file(match)}"'
