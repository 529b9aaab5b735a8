"""The cells of one sheet of a workbook, as text, and what a user should know about them."""

import io
import json
import os
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ...columns.arrays import Bytes
from ...columns.wording import counted, is_or_are
from ..errors import InputError, did_you_mean
from ..storage.expansion import Allowance
from ..storage.signatures import ZIP_MAGIC
from ..storage.streams import Source, read_up_to
from . import sheet_process
from .batch_sizes import bounded
from .table_file import check_width

_MOST_NAMED = 10
_OTHER_DOCUMENTS = {
    "EncryptedPackage": "an encrypted workbook; save it without a password",
    "WordDocument": "a Word document, which is not read",
    "PowerPoint Document": "a PowerPoint presentation, which is not read",
}


class Sheet(NamedTuple):
    name: str
    columns: list[pa.Array]
    """From row 1, and from the first column that has a value. An empty cell is ""."""
    kinds: Bytes
    """For each row and column, one of the letters in ``sheet_process``."""
    merged: list[tuple[int, int, int]]
    """The first and last row and the first column of each range of merged cells, from 0."""
    warnings: list[str]
    ambiguity: str | None
    """Why a sheet must be named."""
    passages: list[str]
    """The middles of long texts, for each of which the cells have a ``PASSAGE`` mark."""

    def in_full(self, text: str) -> str:
        """Returns a cell's text with its middle put back."""
        marked = sheet_process.PASSAGE
        return marked.sub(lambda mark: self.passages[int(mark[1])], text) if self.passages else text

    def expanded(self, texts: pa.Table) -> Iterator[pa.Table]:
        """Yields some cells with their long texts in full, in parts of a bounded size."""
        if not self.passages:
            yield texts
            return
        coded = [column.combine_chunks().dictionary_encode() for column in texts.columns]
        entries = (list(map(self.in_full, each.dictionary.to_pylist())) for each in coded)
        columns = [
            pa.DictionaryArray.from_arrays(each.indices, pa.array(full, pa.string()))
            for each, full in zip(coded, entries, strict=True)
        ]
        for part in bounded(pa.record_batch(columns, names=texts.schema.names)):
            yield pa.table(part).cast(texts.schema)


def load_sheet(source: Source, wanted: str | int | None, max_unpacked: int | None) -> Sheet:
    """Loads a sheet; by default the first that holds a table. Hidden ones and notes come last."""
    output = _convert(source, wanted, Allowance(source.name, source.size, max_unpacked))
    start = output.index(b"\n") + 1
    about = json.loads(output[:start])
    if about["sheet"] is None:
        names = about["names"]
        cause = (
            f'it has no sheet "{wanted}", only {_listed(names)}' if names else "it has no sheets"
        )
        raise InputError(f"{source.name}: {cause}{did_you_mean(str(wanted), names)}")
    check_width(source, width := about["width"])
    columns, kinds = [], np.zeros((0, 0), np.uint8)
    if width:
        *columns, letters = _parse(pa.py_buffer(output)[start:], width + 1)
        kinds = np.frombuffer(letters.buffers()[2], np.uint8, len(letters) * width)
        kinds = kinds.reshape(-1, width)
    notes = _warnings(about), _ambiguity(about)
    return Sheet(about["sheet"], columns, kinds, about["merged"], *notes, about["passages"])


def _convert(source: Source, wanted: str | int | None, allowance: Allowance) -> bytes:
    with source.open() as stream:
        data = read_up_to(stream, source.size or 0)
        if data.startswith(ZIP_MAGIC):
            allowance.spend(sum(p.file_size for p in zipfile.ZipFile(io.BytesIO(data)).infolist()))
    done = subprocess.run(
        [sys.executable, "-P", sheet_process.__file__, json.dumps([wanted, allowance.limit])],
        input=data,
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "RUST_BACKTRACE": "0"},
        check=False,
    )
    if not done.returncode:
        return done.stdout
    said = done.stderr.decode(errors="replace").strip()
    if "Cell limit exceeded" in said:  # calamine's own, which no option raises
        cause = (
            "its cells are too far apart; delete any stray ones beyond the table, or save it as CSV"
        )
        raise InputError(f"{source.name}: {cause}")
    if any(words in said for words in ("MemoryError", "memory allocation", "capacity overflow")):
        cause = f"its cells, with the empty ones between, need more than {allowance.limit:,} bytes"
        raise allowance.refusal(cause, allowance.limit)
    kinds = (kind for mark, kind in _OTHER_DOCUMENTS.items() if mark.encode("utf-16-le") in data)
    if "PasswordError" in said or b"encryption-data" in data:
        raise InputError(f"{source.name}: it is {_OTHER_DOCUMENTS['EncryptedPackage']}")
    if kind := next(kinds, None):
        raise InputError(f"{source.name}: it is {kind}")
    cause = said.rpartition("\n")[2].split(": ", 1)[-1] or f"exit code {done.returncode}"
    raise InputError(f"{source.name}: not a readable workbook, or cut short ({cause})")


def _parse(text: pa.Buffer, width: int) -> list[pa.Array]:
    names = list(map(str, range(width)))
    table = pyarrow.csv.read_csv(
        pa.BufferReader(text),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 26),
        pyarrow.csv.ParseOptions(newlines_in_values=True),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    return [column.combine_chunks() for column in table.columns]


def _warnings(about: dict[str, Any]) -> list[str]:
    warnings = []
    if (others := about["others"]) and not about["rivals"]:
        warnings.append(
            f'only sheet "{about["sheet"]}" is read, and not {_listed(others)}; '
            f"choose one as in {_option(about, others[0])}"
        )
    if about["errors"]:
        cells, are = counted(about["errors"], "cell"), is_or_are(about["errors"])
        warnings.append(f"{cells} with an error such as #DIV/0! {are} null")
    return warnings


def _ambiguity(about: dict[str, Any]) -> str | None:
    if not about["rivals"]:
        return None
    return (
        f"it has tables on several sheets: {_listed([about['sheet'], *about['rivals']])}; "
        f"choose one as in {_option(about, about['sheet'])}"
    )


def _option(about: dict[str, Any], sheet: str) -> str:
    choice = about["names"].index(sheet) + 1 if "`" in sheet else sheet
    return f"`sheet={choice!r}`"


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(f'"{name}"' for name in names[:_MOST_NAMED]) + more
