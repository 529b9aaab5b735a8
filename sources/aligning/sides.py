"""One of two tables that are compared: its shape, its files, and its own names for columns."""

import copy
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ...columns.kinds import widened
from ...columns.numerals import PLAIN, UNKNOWN
from ...columns.wording import suggestion
from ..datasets.dataset import Dataset
from ..errors import InputError
from ..formats.json_lines import JsonLinesFile
from ..formats.respelled import Respelled
from ..formats.table_file import TableFile
from ..text.column_types import of_arrow, single_array, to_text
from .shapes import Shape

_FRACTION = r"\d[.,eE][-+]?\d"


class Side(NamedTuple):
    shape: Shape
    """With its columns as they are called once renamed, which is how its methods take them."""
    dataset: Dataset | None = None
    """None if it is a saved sketch."""
    renamed: dict[str, str] = {}  # noqa: RUF012

    @classmethod
    def of(cls, dataset: Dataset) -> "Side":
        return cls(Shape.of(dataset), dataset)

    def own(self, name: str) -> str:
        """A column's name in the side's files."""
        return next((old for old, new in self.renamed.items() if new == name), name)

    def resolve(self, name: str) -> str:
        """The column that the user means."""
        if name in self.shape.columns:
            return name
        if self.dataset is not None:
            own = self.dataset.resolve(name)
            return self.renamed.get(own, own)
        if self.shape.open_ended:
            return name
        raise InputError(
            f'column "{name}" is not in the saved sketch; {suggestion(name, self.shape.columns)}'
        )

    def type_of(self, name: str) -> str | None:
        return self.dataset.type_of(self.own(name)) if self.dataset else None

    def has_booleans(self, name: str) -> bool:
        files = self.dataset.files if self.dataset else ()
        in_json = any(self.own(name) in file.booleans for file in files)
        return in_json or self.shape.stored.get(name) == pa.bool_()

    def stores_like(self, name: str, kind: pa.DataType) -> bool:
        """Whether every file stores the column as numbers, or as nested values, as ``kind`` is."""
        assert self.dataset
        own, number = self.own(name), of_arrow(kind) == "number"
        kinds = [file.stored_types.get(own, pa.string()) for file in self.dataset.files]
        if number:
            return self.shape.kind == "sqlite" or all(of_arrow(each) == "number" for each in kinds)
        return all(map(pa.types.is_nested, [kind, *kinds]))

    def float_type(self, name: str) -> pa.DataType | None:
        """The column's floating-point type. Text whose head has a fraction counts as doubles."""
        stored = self.shape.stored.get(name)
        if stored is not None and of_arrow(stored) == "number":
            return stored if pa.types.is_floating(stored) else None
        own = self.own(name)
        for file in self.dataset.files[:1] if self.dataset else ():
            if file.format == "excel" and name in self.shape.numbers:
                return pa.float64()
            if own in file.columns and (head := file.head_table([own])) is not None:
                texts = to_text(single_array(head[own]))
                if pc.match_substring_regex(texts, _FRACTION).true_count:
                    return pa.float64()
        return None

    def decimal_mark(self, numbers: Collection[str]) -> str:
        """How its text writes these columns of numbers. Refuses one that reads two ways."""
        assert self.dataset
        for file in self.dataset.files:
            for name in file.ambiguous.keys() & map(self.own, numbers):
                raise InputError(
                    f'{file.source.name}: {file.ambiguous[name]} in column "{name}" could have '
                    "a decimal or a thousands mark; pass `decimal='comma'` or `decimal='point'`"
                )
        marks = {file.decimal if file.untyped else PLAIN for file in self.dataset.files}
        return marks.pop() if len(marks) == 1 else UNKNOWN

    def with_types(self, types: Mapping[str, str]) -> "Side":
        own = {self.own(name): kind for name, kind in types.items()}
        return self._replace(dataset=self.dataset and self.dataset.with_types(own))

    def with_json_digits(self, as_text: Collection[str]) -> Dataset:
        """Returns its dataset with JSON read unrounded. ``as_text`` are named as in the files."""
        assert self.dataset
        dataset = copy.copy(self.dataset)
        dataset.files = [_with_digits(file, frozenset(as_text)) for file in dataset.files]
        return dataset


def paired(left: Side, right: Side, renames: Sequence[tuple[str, str]]) -> tuple[Side, Side]:
    """Returns both sides with one name for each column, and the types that each shows the other."""
    left, right = _with_dates_widened(*_with_renames(renames, left, right))
    return _with_json_types(left, right), _with_json_types(right, left)


def _with_digits(file: TableFile, as_text: frozenset[str]) -> TableFile:
    if isinstance(file, JsonLinesFile):
        file = copy.copy(file)
        file.text_columns = as_text
    elif isinstance(file, Respelled):
        file = copy.copy(file)
        file.file = _with_digits(file.file, as_text)
    return file


def _with_renames(pairs: Sequence[tuple[str, str]], left: Side, right: Side) -> tuple[Side, Side]:
    """The right's columns take the left's names; or the left's the right's, if that is saved."""
    names = {right.resolve(theirs): left.resolve(ours) for ours, theirs in pairs}
    moved, names = (right, names) if right.dataset else (left, {v: k for k, v in names.items()})
    shape = moved.shape.renamed(names)
    if len(names) < len(pairs) or len(set(shape.columns)) < len(shape.columns):
        raise InputError("`rename=` would give two columns one name")
    if names and not moved.dataset:
        raise InputError("a saved sketch's columns cannot be renamed; `rename=` needs a table")
    moved = Side(shape, moved.dataset, names)
    return (left, moved) if right.dataset else (moved, right)


def _with_dates_widened(left: Side, right: Side) -> tuple[Side, Side]:
    """A workbook's column has dates until one cell has a time of day. Both are then timestamps."""
    if not (left.dataset and right.dataset) or left.shape.has_parquet or right.shape.has_parquet:
        return left, right
    ours, theirs = left.shape.stored, right.shape.stored
    wider = {name: widened([ours[name], theirs[name]]) for name in ours.keys() & theirs.keys()}
    wider = {name: kind for name, kind in wider.items() if kind}
    left, right = (
        side._replace(shape=side.shape._replace(stored=side.shape.stored | wider))
        for side in (left, right)
    )
    return left, right


def _with_json_types(side: Side, other: Side) -> Side:
    """Beside text, JSON's booleans are booleans, and a head of nulls may be followed by numbers."""
    if not (side.dataset and other.dataset) or side.shape.kind != "json":
        return side
    if other.shape.kind not in ("text", "sqlite"):
        return side
    names = (name for name in other.shape.columns if other.type_of(name) != "text")
    later = (name for name in names if side.type_of(name) is None)
    stored = dict.fromkeys(filter(side.has_booleans, side.shape.columns), pa.bool_())
    numbers = sorted({*side.shape.numbers, *later})
    return side._replace(shape=side.shape._replace(stored=stored, numbers=numbers))
