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
import itertools
import json
import re
import shutil
import sys
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

EMPTY, TEXT, NUMBER, BOOLEAN, DATE, DATETIME, OTHER = "-snbdto"
_BYTES_A_CELL = 8
UNSAVED = "="
"""The text of a formula that has no saved value."""
_NOTES = re.compile(
    r"\b(read ?me|(foot)?notes?|cover|contents|index|about|info(rmation)?|instructions|guidance"
    r"|intro(duction)?|meta ?data|definitions?|glossary|l[eé]gende?|dictionary|codebook|sources?"
    r"|symbols|disclaimer|methodology|inhalt\w*|hinweise?|impressum|\w*erklärung(en)?"
    r"|erläuterungen|sommaire|notas?)\b"
    r"|目次|注記|说明",
    re.IGNORECASE,
)
_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"([^<>]*)><f[^<>]*(?:/>|>[^<]*</f>)(?:<v>([^<]*)</v>|<v ?/>|</c>)'
)
_GLANCED_ROWS, _LONGEST_LABEL = 200, 60
PASSAGE = re.compile("\ue000passage (\\d+)\ue001")
"""Stands in a cell for the middle of a long text, which is then kept once."""
_SHARED_TEXT = re.compile(r"(?<=<si>)(<t[^<>]*>)([^<\r]{1000,})")
_ENDS_KEPT = 100


def main(wanted: str | int | None, limit: int) -> None:
    from python_calamine import (
        CalamineWorkbook,
        MergedCellsNotSupported,
        SheetTypeEnum,
        SheetVisibleEnum,
    )

    data = sys.stdin.buffer.read()
    parts = _Parts(data)
    data, passages = _shortened(data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    about: dict[str, Any] = {"names": names, "others": [], "rivals": []}
    if wanted is None:
        filled = [each for each in sheets if parts.has_values(each.name, book)] or sheets[:1]
        shown = [each for each in filled if each.visible == SheetVisibleEnum.Visible] or filled
        tables = _likeliest([each.name for each in shown], book)
        others = [each.name for each in filled if each.name not in tables[:1]]
        about |= {"sheet": next(iter(tables), None), "rivals": tables[1:], "others": others}
    else:
        about["sheet"] = _named(names, wanted)
    if about["sheet"] is None:
        _say(about)
        return
    try:
        sheet = book.get_sheet_by_name(about["sheet"], load_merged_cells=True)
        spans = sheet.merged_cell_ranges
    except MergedCellsNotSupported:  # in ods
        sheet, spans = book.get_sheet_by_name(about["sheet"], load_merged_cells=False), []
    if sheet.height * sheet.width * _BYTES_A_CELL > limit:
        raise MemoryError
    errors, unsaved = parts.marked_cells(about["sheet"])
    left = sheet.start[1] if sheet.start else 0
    merged = [(a[0], b[0], a[1] - left) for a, b in spans]
    _say(about | {"width": sheet.width, "merged": merged, "errors": errors, "passages": passages})
    with open(sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=False) as out:
        writer = csv.writer(out, quoting=csv.QUOTE_ALL)
        for number, row in enumerate(sheet.iter_rows() if sheet.start else ()):
            for column in unsaved.get(number, ()):
                if 0 <= column - left < len(row):
                    row[column - left] = None  # type: ignore[call-overload]
            texts, kinds = zip(*map(_spelled, row), strict=True)
            writer.writerow((*texts, "".join(kinds)))


def _shortened(data: bytes) -> tuple[bytes, list[str]]:
    """Takes the middles out of an xlsx's long texts, which calamine would copy into each cell."""
    name, passages = "xl/sharedStrings.xml", list[str]()
    if (
        not data.startswith(b"PK")
        or name not in (old := zipfile.ZipFile(io.BytesIO(data))).namelist()
    ):
        return data, passages

    def shorten(found: re.Match[str]) -> str:
        if re.search(r"_x[\dA-Fa-f]{4}_|[\udc80-\udcff]", found[2]):  # left for calamine to read
            return found[0]
        try:
            text = ElementTree.fromstring(f"<t>{found[2]}</t>").text or ""
        except ElementTree.ParseError:
            return found[0]
        start, end = (html.escape(each) for each in (text[:_ENDS_KEPT], text[-_ENDS_KEPT:]))
        if "\r" in text or len(text.strip()) < max(len(text) - _ENDS_KEPT, 3 * _ENDS_KEPT):
            return found[0]
        passages.append(text[_ENDS_KEPT:-_ENDS_KEPT])
        return f"{found[1]}{start}\ue000passage {len(passages) - 1}\ue001{end}"

    strings = _SHARED_TEXT.sub(shorten, old.read(name).decode(errors="surrogateescape"))
    if not passages:
        return data, passages
    with zipfile.ZipFile(copy := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for part in old.namelist():
            with new.open(part, "w") as target, old.open(part) as source:
                if part == name:
                    target.write(strings.encode(errors="surrogateescape"))
                else:
                    shutil.copyfileobj(source, target)
    return copy.getvalue(), passages


def _likeliest(names: list[str], book: Any) -> list[str]:
    """The sheets that may hold the data, largest first: tables, but not notes or small lookups."""
    if len(names) < 2:
        return names
    titled = [name for name in names if not _NOTES.search(name.replace("_", " "))]
    tables = [(name, *_table_in(book, name)) for name in titled or names]
    if not any(cells for _, cells, _ in tables):  # a sheet called "Index" may be the table
        tables += [(name, *_table_in(book, name)) for name in names if name not in titled]
    if not (tables := [table for table in tables if table[1]]):
        return (titled or names)[:1]
    _, size, header = tables[0]
    tables.sort(key=lambda table: -table[1])
    return [name for name, cells, other in tables if 10 * cells > size or other == header]


def _table_in(book: Any, name: str) -> tuple[int, list[Any]]:
    """How many cells a sheet has, and its first full row; 0 if it is prose."""
    sheet = book.get_sheet_by_name(name, load_merged_cells=False)
    first = itertools.islice(sheet.iter_rows() if sheet.start else (), _GLANCED_ROWS)
    rows = list(filter(None, ([cell for cell in row if cell != ""] for row in first)))
    numbers = sum(not isinstance(cell, str) for row in rows for cell in row)
    wide = [row for row in rows if len(row) > 1]
    prose = sum(any(len(str(cell)) > _LONGEST_LABEL for cell in row) for row in rows)
    if numbers < 2 and (len(wide) < 2 or 3 * prose > len(rows)) and len(rows) < _GLANCED_ROWS:
        return 0, []
    return sheet.height * sheet.width, max(rows, key=len)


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
    if value is None:
        return UNSAVED, OTHER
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
            raise ValueError(f"{damaged} does not have its stated size or checksum")
        with contextlib.suppress(KeyError):
            links = self._tags("xl/_rels/workbook.xml.rels", "Relationship")
            targets = {link["Id"]: link["Target"] for link in links}
            for sheet in self._tags("xl/workbook.xml", "sheet"):
                target = targets[sheet["id"]]
                path = target[1:] if target.startswith("/") else f"xl/{target}"
                self._paths[sheet["name"]] = self._zip.getinfo(path).filename

    def has_values(self, name: str, book: Any) -> bool:
        if name not in self._paths:
            return book.get_sheet_by_name(name, load_merged_cells=False).start is not None
        return any(re.search(rb"[<:](v|is)[ >][^/]", xml) for xml in self._blocks(name))

    def marked_cells(self, name: str) -> tuple[int, dict[int, list[int]]]:
        """How many cells are errors; and for each row, the columns of formulas never computed."""
        errors, formulas, zeros, unsaved = 0, 0, [], []
        for xml in self._blocks(name) if name in self._paths else ():
            errors += xml.count(b' t="e"')
            for letters, row, attributes, value in _FORMULA.findall(xml) if b"<f" in xml else ():
                formulas += 1
                if value == b"0":
                    zeros.append((row, letters))
                elif not value and b't="str"' not in attributes:
                    unsaved.append((row, letters))
        # XlsxWriter saves 0 for every formula, and asks whatever opens it to compute them.
        if len(zeros) == formulas > 0 and b"fullCalcOnLoad" in self._zip.read("xl/workbook.xml"):
            unsaved = zeros
        places: dict[int, list[int]] = {}
        for row, letters in unsaved:
            column = sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))
            places.setdefault(int(row) - 1, []).append(column - 1)
        return errors, places

    def _blocks(self, name: str) -> Iterator[bytes]:
        """Yields a sheet's XML in blocks that each end with a row."""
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
