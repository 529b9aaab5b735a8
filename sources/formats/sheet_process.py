"""A program that turns one sheet of a workbook into text, within a limit on memory.

calamine allocates the whole rectangle around a sheet's cells, and aborts if it cannot, so it runs
in a process of its own. To start quickly, this imports nothing from the package.

It takes the workbook on standard input. It writes a line of JSON about the sheet and then its rows
as CSV, each with a last field that has a letter for the kind of each cell.
"""

import contextlib
import csv
import datetime as dt
import html
import io
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from typing import Any

EMPTY, TEXT, NUMBER, BOOLEAN, DATE, DATETIME, OTHER = "-snbdto"
_BYTES_A_CELL = 8
_NOTES = re.compile(
    r"read[ _]?me|notes?|cover( sheet| page)?|(table of )?contents|about|info(rmation)?"
    r"|instructions|intro(duction)?|metadata",
    re.IGNORECASE,
)
_MARKS = {
    "errors": re.compile(rb' t="e"'),
    "formulas": re.compile(rb"</f>|<f [^<>]*/>"),
    "unsaved": re.compile(
        rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>|</c>)'
    ),
    "zeros": re.compile(rb"</f><v>0</v>"),
}


def main(wanted: str | int | None, limit: int) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data = sys.stdin.buffer.read()
    parts = _Parts(data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    about: dict[str, Any] = {"names": names, "others": []}
    if wanted is None:
        sheets.sort(key=lambda each: _NOTES.fullmatch(each.name.strip()) is not None)
        sheets.sort(key=lambda each: each.visible != SheetVisibleEnum.Visible)
        filled = [each.name for each in sheets if parts.has_values(each.name, book)] or names[:1]
        about |= {"sheet": next(iter(filled), None), "others": filled[1:]}
    else:
        about["sheet"] = _named(names, wanted)
    if about["sheet"] is None:
        _say(about)
        return
    sheet = book.get_sheet_by_name(about["sheet"])
    if sheet.height * sheet.width * _BYTES_A_CELL > limit:
        raise MemoryError
    about |= {"width": sheet.width, "merged": sheet.merged_cell_ranges or []}
    _say(about | parts.count_marks(about["sheet"]))
    with open(sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=False) as out:
        writer = csv.writer(out, quoting=csv.QUOTE_ALL)
        for row in sheet.iter_rows() if sheet.start else ():
            texts, kinds = zip(*map(_spelled, row), strict=True)
            writer.writerow((*texts, "".join(kinds)))


def _say(about: dict[str, Any]) -> None:
    sys.stdout.buffer.write(json.dumps(about).encode() + b"\n")
    sys.stdout.buffer.flush()


def _named(names: list[str], wanted: str | int) -> str | None:
    """A name comes before a position, as a sheet may be called 2024."""
    text = str(wanted)
    alike = [name for name in names if name.strip().casefold() == text.strip().casefold()]
    placed = [name for position, name in enumerate(names, 1) if str(position) == text]
    exact = [text] if text in names else []
    return next(iter(placed + exact if isinstance(wanted, int) else exact + alike + placed), None)


def _spelled(value: Any) -> tuple[str, str]:
    kind = type(value)
    if kind is str:
        return value, TEXT if value else EMPTY
    if kind is float or kind is int:
        return str(int(value) if value % 1 == 0 and abs(value) < 2**63 else value), NUMBER
    if kind is bool:
        return str(value).lower(), BOOLEAN
    if kind is dt.timedelta:
        minutes, seconds = divmod(abs(value), dt.timedelta(minutes=1))
        fraction = f".{seconds.microseconds:06}" if seconds.microseconds else ""
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:02}:{minutes % 60:02}:{seconds.seconds:02}{fraction}", OTHER
    return str(value), {dt.date: DATE, dt.datetime: DATETIME}.get(kind, OTHER)


class _Parts:
    """The XML of each sheet, which shows what calamine gives as an empty cell."""

    def __init__(self, data: bytes) -> None:
        self._paths: dict[str, str] = {}
        if not data.startswith(b"PK"):
            return
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        # The parent checked the stated sizes, which Python keeps to and calamine does not.
        if damaged := self._zip.testzip():
            raise ValueError(f"{damaged} is not as its header says")
        with contextlib.suppress(KeyError):
            links = self._tags("xl/_rels/workbook.xml.rels", "Relationship")
            targets = {link["Id"]: link["Target"] for link in links}
            for sheet in self._tags("xl/workbook.xml", "sheet"):
                target = targets[sheet["id"]]
                path = target[1:] if target.startswith("/") else f"xl/{target}"
                self._paths[sheet["name"]] = self._zip.getinfo(path).filename

    def has_values(self, name: str, book: Any) -> bool:
        if name not in self._paths:
            return book.get_sheet_by_name(name).start is not None
        return any(re.search(rb"[<:](v|is)[ >][^/]", xml) for xml in self._blocks(name))

    def count_marks(self, name: str) -> dict[str, int]:
        counts = dict.fromkeys(_MARKS, 0)
        for xml in self._blocks(name) if name in self._paths else ():
            for mark, pattern in _MARKS.items():
                if mark == "errors" or b"<f" in xml:
                    counts[mark] += len(pattern.findall(xml))
        return counts

    def _blocks(self, name: str) -> Iterator[bytes]:
        """Each ends with a row."""
        rest = b""
        with self._zip.open(self._paths[name]) as part:
            while data := part.read(1 << 22):
                whole, end, rest = (rest[-(1 << 22) :] + data).rpartition(b"row>")
                yield whole + end
        yield rest

    def _tags(self, path: str, tag: str) -> Iterator[dict[str, str]]:
        xml = self._zip.read(path).decode(errors="replace")
        for found in re.findall(rf"<(?:\w+:)?{tag}\s[^<]*", xml):
            yield {
                key: html.unescape(text) for key, text in re.findall(r'\b(\w+)="([^"]*)"', found)
            }


def _limit_memory(size: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError, OverflowError):  # not on all systems
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (size, size))


if __name__ == "__main__":
    sheet_wanted, most_bytes = json.loads(sys.argv[1])
    _limit_memory((256 << 20) + 3 * most_bytes)
    main(sheet_wanted, most_bytes)
