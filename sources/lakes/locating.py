"""Which inputs are tables, lie inside one, or hold some. No table's library is imported here.

A table's folder also has files that were deleted or never committed, so it must not be read as a
plain one by any way in.
"""

import dataclasses
import fnmatch
import glob
import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

from ..errors import InputError
from ..inputs.listing import match, natural_order
from ..storage.streams import Source, is_url
from .folders import files_in

CATALOG = "iceberg://"
METADATA_FILE = re.compile(r"\.metadata\.json(\.gz)?$")
_MARKER = re.compile(r"(.*?)/(_delta_log/|\.hoodie/|metadata/[^/]*\.metadata\.json(\.gz)?$)")
_KINDS = {"_delta_log": "delta", ".hoodie": "hudi", "metadata": "iceberg"}
_TEXT = re.compile(r"(?<!\.metadata)\.([ctp]sv|jsonl?|ndjson|txt|bsk|zip)(\.(gz|bz2|xz|zstd?))?$")
"""Names that no table's data has, which spare the search."""
_DENIED = re.compile(r"\b403\b|AccessDenied|Access Denied|Forbidden|AuthorizationPermission")
_MOST_FOLDERS_ASKED, _ASKED_AT_ONCE = 8, 16

Found = tuple[str, int | None]


@dataclasses.dataclass(frozen=True)
class TableSource(Source):
    """A table's folder, metadata file or name in a catalog."""

    kind: str = "delta"
    pattern: str | None = None
    """The path or glob that picks some of its files; None for all."""
    above: int = sys.maxsize
    """How much of its path is above the input, where folders give no columns."""

    def head(self, size: int) -> bytes:
        return b""


class Locator:
    """Remembers the folders that it has looked at, which many inputs may share."""

    def __init__(self) -> None:
        self._kinds: dict[str, str | None] = {}

    def locate(self, given: str) -> Sequence[TableSource | Found]:
        """The tables that an input reaches, and the paths and sizes of its other files."""
        if given.startswith(CATALOG):
            return [TableSource(given, given, 0, kind="iceberg")]
        path = given.removeprefix("file://")
        base, rest = split_glob(path)
        if _TEXT.search(path) and not os.path.isdir(path):  # unless it is a folder in a bucket
            return self._among(match(given), _absolute(base), rest)
        if not rest and METADATA_FILE.search(path):
            found = match(given)
            return [TableSource(given, _real(path), 0, kind="iceberg")] if _is_one(found) else found
        real = _real(base)
        above = _folders_above(f"{real}/")
        self._look_at(above)
        if root := self._innermost(above):
            inside = f"{real}/{rest}".removeprefix(root).strip("/")
            if re.match(r"[._][^/=]*/", inside):  # the files of its log, asked for by name
                return match(given)
            return [self._table(root, f"{root}/{inside}", given if not inside else root)]
        return self._among(match(given), _absolute(base), rest)

    def _among(self, found: Sequence[Found], base: str, rest: str) -> list[TableSource | Found]:
        folders = {os.path.dirname(p) for p, size in found if size and not _TEXT.search(p)}
        above = {folder: _folders_above(f"{_absolute(folder)}/") for folder in folders}
        unknown = {each for some in above.values() for each in some} - self._kinds.keys()
        if is_url(base) and len(unknown) > _MOST_FOLDERS_ASKED:
            self._kinds |= dict.fromkeys(unknown)
            for marker in filter(None, map(_MARKER.match, files_in(base))):
                kind = _KINDS[marker[2].partition("/")[0]]
                self._kinds[marker[1]] = min(kind, self._kinds.get(marker[1]) or kind)
        self._look_at(unknown)
        roots = {folder: self._innermost(some) for folder, some in above.items()}
        if not (tables := set(filter(None, roots.values()))):
            return list(found)
        start = tuple(f"{root}/" for root in tables)
        others = [each for each in found if not _absolute(each[0]).startswith(start)]
        parts = [
            dataclasses.replace(
                self._table(root, f"{base}/{rest}", root), above=base.rfind("/") + 1
            )
            for root in tables
        ]
        return [*sorted(parts, key=lambda table: natural_order(table.path)), *others]

    def _table(self, root: str, pattern: str, name: str) -> TableSource:
        kind, pattern = str(self._kinds[root]), pattern.rstrip("/")
        if kind == "hudi":
            raise InputError(
                f"{name}: it is a Hudi table, which is not read: its files hold old versions of "
                "rows too; export it to Parquet"
            )
        whole = matcher(pattern)(root)
        return TableSource(name, root, 0, kind=kind, pattern=None if whole else pattern)

    def _innermost(self, folders: Sequence[str]) -> str | None:
        return next((folder for folder in reversed(folders) if self._kinds[folder]), None)

    def _look_at(self, folders: Iterable[str]) -> None:
        asked = [(each, name) for each in folders if each not in self._kinds for name in _KINDS]
        if asked and is_url(asked[0][0]):
            with ThreadPoolExecutor(_ASKED_AT_ONCE) as threads:
                marked = list(threads.map(_is_marked, asked))
        else:
            marked = list(map(_is_marked, asked))
        for (folder, name), has in zip(asked, marked, strict=True):
            self._kinds[folder] = self._kinds.get(folder) or (_KINDS[name] if has else None)


def split_glob(path: str) -> tuple[str, str]:
    """The path before the first part that has a wildcard, and the rest."""
    if not is_url(path):
        path = path.replace(os.sep, "/")
        if os.path.exists(path):
            return path, ""
        path = os.path.expanduser(path)
    if not glob.has_magic(path):
        return path, ""
    base, slash, _ = literal_start(path).rpartition("/")
    return base or slash, path[len(base + slash) :]


def literal_start(pattern: str) -> str:
    return re.split(r"[*?[]", pattern, maxsplit=1)[0]


def matcher(pattern: str) -> Callable[[str], bool]:
    """Whether a path, or a folder above it, is ``pattern`` or matches it."""
    parts = pattern.split("/")

    def matches(names: Sequence[str], at: int) -> bool:
        if at == len(parts):
            return True
        if parts[at] == "**":
            return any(matches(names[skip:], at + 1) for skip in range(len(names) + 1))
        if not names or not (names[0] == parts[at] or fnmatch.fnmatchcase(names[0], parts[at])):
            return False
        return matches(names[1:], at + 1)

    return lambda path: matches(path.split("/"), 0)


def _is_marked(asked: tuple[str, str]) -> bool:
    folder, name = asked
    try:
        if name == "metadata":
            return any(map(METADATA_FILE.search, files_in(f"{folder}/{name}")))
        return bool(files_in(f"{folder}/{name}", 1))
    except InputError as error:
        if _DENIED.search(error.message):  # rights often end at the input's own folder
            return False
        raise


def _is_one(found: Sequence[Found]) -> bool:
    """Whether a file that is named like Iceberg's metadata is that."""
    path, size = found[0]
    head = Source(path, path, size).head(1 << 16) if size else b""
    return head.startswith(b"\x1f\x8b") or b'"table-uuid"' in head or b'"format-version"' in head


def _real(path: str) -> str:
    """Through links, which may lead into a table."""
    return _absolute(path if is_url(path) else os.path.realpath(path))


def _absolute(path: str) -> str:
    return (path if is_url(path) else os.path.abspath(path).replace(os.sep, "/")).rstrip("/")


def _folders_above(path: str) -> list[str]:
    """From the outermost, which in a bucket is the bucket."""
    first = path.find("://") + 4 if is_url(path) else 1
    if path.startswith("azfs://"):  # an account holds only containers
        first = path.find("/", first) + 1
    return [path[:at] for at in range(first, len(path)) if path[at] == "/"]
