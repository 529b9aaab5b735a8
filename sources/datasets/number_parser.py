"""Which columns of a dataset are read as numbers, in which style, and what a run records of it."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ...columns import numerals
from ...columns.kinds import NUMBER, TEXT, VERBATIM
from ...columns.number_fields import ZERO_PADDED
from ...columns.numerals import UNKNOWN, Style
from ...columns.text_columns import TextColumns
from ...sketches.tables.readings.reading import (
    IDS_IN_TWO_FORMS,
    PLAIN_INTEGERS,
    Reading,
)
from ..errors import InputError
from ..formats.table_file import TableFile
from ..options import AS_WRITTEN
from ..storage.streams import HEAD_BYTES, is_url
from ..text import column_types, number_styles
from ..text.column_types import single_array
from ..text.number_columns import AmbiguousColumnError, NumberColumn
from .dataset import Dataset

_MOST_HEAD_BYTES, _MOST_HEADS, _MOST_REMOTE_HEADS = 4 * HEAD_BYTES, 64, 4


class NumberParser:
    """Made once from the heads, so that every worker reads a column's numbers alike.

    Args:
        dataset: the input.
        columns: those that are read.
        by_job: the types that the job gives, beside the user's.
    """

    def __init__(self, dataset: Dataset, columns: Collection[str], by_job: dict[str, str]) -> None:
        self._by_user, self._by_job = dict(dataset.declared_types), by_job
        self._nulls, self._exact = dataset.options.nulls, dataset.options.exact_fields
        self._mixed = {name for name in dataset.mixed if name not in self._by_user | by_job}
        self._width = max(len(columns), 1)
        self._columns: dict[str, NumberColumn] = {}
        self.ambiguity: InputError | None = None
        """Of the first head whose numbers read two ways."""
        if not self._exact:
            columns = [name for name in columns if by_job.get(name) != AS_WRITTEN]
            self._learn(
                dataset.files, {n for n in columns if self._by_user.get(n, "mixed") == "mixed"}
            )
        for name, column in self._columns.items():
            if name in dataset.mixed:
                column.learn_of_text()
            if column.forms == IDS_IN_TWO_FORMS and name not in self._by_user | by_job:
                self._mixed.add(name)

    def to_numbers(self, file: TableFile, name: str, array: Any, *, checked: bool) -> pa.Array:
        """A column that is numbers, or mixed, from its text. Words among them stay words."""
        declared = self._by_job.get(name) or self._by_user.get(name)
        has_text = not _is_untyped(file, name) or file.types.get(name) == TEXT
        if declared != NUMBER and has_text and not self._exact:
            style = self.style_of_text(file, name)
            return numerals.with_numerals_read(single_array(array), style)
        style = self._style(file, name)
        if pa.types.is_union(array.type) and not self._exact:  # its numbers need no reading
            return numerals.with_numerals_read(single_array(array), style)
        parsed = numerals.parse(column_types.to_text(single_array(array)), style)
        if self._by_user.get(name) == NUMBER and not self._exact and ZERO_PADDED in parsed.kinds:
            parsed = numerals.parse(numerals.without_leading_zeros(parsed), style)
        if self._exact and name in self._by_job:
            parsed = column_types.without_units(parsed)  # $5 is being compared with 5
        elif checked and not self._exact:
            self._check(file, name, parsed)
        return numerals.as_array(parsed, style.apart)

    def with_one_form(self, name: str, text: pa.Array) -> pa.Array:
        """Text whose heads have ids such as 7, with any later 7.0 written as they are."""
        if name not in self._columns or self._columns[name].forms != PLAIN_INTEGERS:
            return text
        if not pc.ends_with(text, ".0").true_count:
            return text
        return pc.replace_substring_regex(text, r"^(-?(?:0|[1-9][0-9]*))\.0$", r"\1")

    def style_of_text(self, file: TableFile, name: str) -> Style:
        if name not in self._columns:
            return Style()
        if file.types.get(name) == NUMBER and _is_untyped(file, name):
            return self._columns[name].style(file.decimal)
        return self._columns[name].style_of_text(file.decimal)

    def text_columns(self, file: TableFile, names: dict[str, str]) -> TextColumns:
        """``names`` maps each column's name in the tables to its name in the dataset."""
        styles = {
            shown: None if self._by_user.get(name) == TEXT else self.style_of_text(file, name)
            for shown, name in names.items()
        }
        mixed = [shown for shown, name in names.items() if name in self._mixed]
        return TextColumns({n: each for n, each in styles.items() if each != Style()}, mixed)

    def reading(self, name: str, kind: str | None, files: Sequence[TableFile]) -> Reading:
        """Returns what a saved file records. ``kind`` is the column's type in the tables."""
        if kind == TEXT and self._by_user.get(name) == TEXT:
            return Reading.of(VERBATIM)
        kind = NUMBER if name in self._mixed else kind
        file = next((f for f in files if _is_untyped(f, name) or name in f.numerals), None)
        learnt = name in self._columns and self._by_user.get(name) != NUMBER
        if file is None or not learnt or kind not in (NUMBER, TEXT):
            return Reading.of(kind)
        style = self._style(file, name) if kind == NUMBER else self.style_of_text(file, name)
        return self._columns[name].reading(kind, style)

    def _style(self, file: TableFile, name: str) -> Style:
        declared = NUMBER in (self._by_job.get(name), self._by_user.get(name))
        decimal = number_styles.lenient(file.decimal) if declared else file.decimal
        if self._exact or declared:
            style = column_types.style_among_numbers(decimal, self._nulls)
            return style._replace(published=style.published and not self._exact)
        return self._column(name).style(decimal)

    def _check(self, file: TableFile, name: str, parsed: numerals.Parsed) -> None:
        column = self._column(name)
        try:
            if file.decimal == UNKNOWN:
                column.check_marks(parsed, getattr(file, "delimiter", ""))
            if self._by_user.get(name) != NUMBER:
                column.check_units(parsed)
                if self._by_job.get(name) != NUMBER:  # a sum does not care how 3.1 is spelled
                    column.check_spellings(parsed)
        except AmbiguousColumnError as error:
            raise AmbiguousColumnError(f"{file.source.name}: {error}") from None

    def _column(self, name: str) -> NumberColumn:
        if name not in self._columns:
            self._columns[name] = NumberColumn(name, self._width, self._nulls)
        return self._columns[name]

    def _learn(self, files: Sequence[TableFile], wanted: set[str]) -> None:
        for name in wanted.intersection(name for file in files for name in file.partitions):
            values = pa.array([file.partitions.get(name) for file in files], pa.string())
            self._column(name).learn(values, numerals.PLAIN, of_text=False)
        for file in _first_texts(files):
            texts = file.types if file.untyped else file.numerals
            names = [name for name in texts if name in wanted or _is_undecided(file, name)]
            head = file.head_table(names) if names else None
            for name in () if head is None else set(names).intersection(head.schema.names):
                strings = column_types.to_text(single_array(head[name]))  # type: ignore[index]
                self._learn_head(file, name, strings, wanted=name in wanted)

    def _learn_head(self, file: TableFile, name: str, strings: pa.Array, *, wanted: bool) -> None:
        column = self._column(name)
        column.learn(strings, file.decimal, of_text=file.types[name] == TEXT)
        if _is_undecided(file, name) and name not in file.ambiguous:
            try:
                parsed = numerals.scan(strings, UNKNOWN)
                column.check_marks(parsed, getattr(file, "delimiter", ""), in_head=True)
            except AmbiguousColumnError as error:
                if wanted and self._by_job.get(name) != TEXT:
                    self.ambiguity = self.ambiguity or InputError(f"{file.source.name}: {error}")


def _is_untyped(file: TableFile, name: str) -> bool:
    return file.untyped or name in file.partitions


def _is_undecided(file: TableFile, name: str) -> bool:
    """Whether a column has numbers, and nothing in its file's head shows their decimal mark."""
    return file.decimal == UNKNOWN and file.types.get(name) == NUMBER


def _first_texts(files: Sequence[TableFile]) -> Iterator[TableFile]:
    """The files whose heads are worth reading again."""
    size = 0
    for count, file in enumerate(each for each in files if each.untyped or each.numerals):
        most = _MOST_REMOTE_HEADS if is_url(file.source.path) else _MOST_HEADS
        if size >= _MOST_HEAD_BYTES or count >= most:
            return
        size += (
            min(file.source.size or HEAD_BYTES, HEAD_BYTES) if file.source.as_stored else HEAD_BYTES
        )
        yield file
