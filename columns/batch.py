"""A column of values as kernels want it, computed once and shared by all its sketches."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from . import value_kinds, values
from ._tally import tally_words
from .arrays import Bytes, Floats, Hashes, Integers, Lengths, Mask
from .codes import count_codes, look_up
from .hashing import hash_tuples
from .row_loops import scan_numbers
from .type_names import TYPE_CODES

_PROBED_ROWS, _SHORTEST_RUN = 1024, 8


class Span(NamedTuple):
    """How many of a batch's values are numbers, and their exact extremes."""

    numbers: int
    least: float
    most: float


class Tally(NamedTuple):
    """A batch's values without their nulls and with few repeats, and how many rows each has."""

    values: "Batch"
    counts: Integers


class Repeats(NamedTuple):
    """A batch as fewer ``values``, some of which may be unused. It has either runs or codes."""

    values: "Batch"
    runs: Integers | None = None
    """How many rows in a row each value has."""
    codes: NDArray[np.int32] | None = None
    """Which value each row has."""


class Batch(ABC):
    """One column of some rows. Every array it gives has an entry for each row, null or not."""

    __slots__ = ("_each_kind", "_hashes", "_kinds", "_numbers", "_seldom", "_span", "size")

    all_numbers = False
    """True if every value is known, from its type alone, to be a number or null."""
    no_numbers = False
    """True if no value can be a number."""
    of_long_column = False
    """True if many more rows of its column are known to exist, so that it may be taken in bulk."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._hashes: Hashes | None = None
        self._numbers: Floats | None = None
        self._span: Span | None = None
        self._seldom: dict[str, Any] = {}
        self._kinds: int | None = None
        self._each_kind: Bytes | None = None

    @abstractmethod
    def _hash(self) -> Hashes: ...

    @abstractmethod
    def encode(self, rows: Integers) -> list[bytes]:
        """The canonical encodings of these rows' values, none of which may be null."""

    def _to_numbers(self) -> Floats:
        return np.full(self.size, np.nan)

    def _to_ticks(self) -> dict[int, Floats]:
        return {}

    def _measure(self) -> Lengths | None:
        return None

    def _find_each_type(self) -> Bytes:
        return (self.hashes != 0) * np.uint8(TYPE_CODES.get(self.only_type or "", 0))

    def _only_kind(self) -> int:
        """The kind of every value, in a layout that has just one."""
        return value_kinds.OTHERS

    def _find_kinds(self) -> int:
        return self._only_kind() if self._has_values() else value_kinds.NONE

    def _find_each_kind(self) -> Bytes:
        return (self.hashes != 0) * np.uint8(self._only_kind())

    def _has_values(self) -> bool:
        return bool(self.size and (self.hashes[0] or self.hashes.any()))

    @property
    def kinds(self) -> int:
        """The kinds of its values, joined."""
        if self._kinds is None:
            self._kinds = self._find_kinds()
        return self._kinds

    @property
    def each_kind(self) -> Bytes:
        if self._each_kind is None:
            self._each_kind = self._find_each_kind()
        return self._each_kind

    def join_kinds(self, seen: int) -> int:
        """``seen | kinds``, without a look at the values where they could add nothing."""
        return seen if seen == value_kinds.OTHERS else seen | self.kinds

    @property
    def hashes(self) -> Hashes:
        """Each value's hash; 0 for a null."""
        if self._hashes is None:
            self._hashes = self._hash()
        return self._hashes

    @property
    def numbers(self) -> Floats:
        """Each value as a double; NaN for a null and for whatever is not a number."""
        if self._numbers is None:
            self._numbers = self._to_numbers()
        return self._numbers

    @property
    def ticks(self) -> dict[int, Floats]:
        """For each unit of time, or reading of text as a time, each value as a number or NaN."""
        return self._once("ticks", self._to_ticks)

    @property
    def lengths(self) -> Lengths | None:
        """Each string's characters, and -1 for other values; None if there are no strings."""
        return self._once("lengths", self._measure)

    @property
    def only_type(self) -> str | None:
        """The type of every value, if the layout tells."""
        return None

    @property
    def each_type(self) -> Bytes:
        """Each value's code in ``TYPE_CODES``; 0 for a null."""
        return self._once("types", self._find_each_type)

    def _once(self, name: str, find: Callable[[], Any]) -> Any:
        if name not in self._seldom:
            self._seldom[name] = find()
        return self._seldom[name]

    @property
    def span(self) -> Span:
        if self._span is None:
            count, least, most = scan_numbers(self.numbers)
            if count and (max(-least, most) >= 2**53 or self.has_long_decimals()):
                least, most = min(self._rounded_to(least)), max(self._rounded_to(most))
            self._span = Span(count, least, most)
        return self._span

    def tally(self) -> Tally | None:
        """None if the values are too many for counting them first to save work."""
        return self._tally_by(self.hashes.view(np.int64), None)

    def repeats(self) -> Repeats | None:
        """None unless it has a dictionary, long runs or few words, which need no hashing."""
        return None

    def _tally_by(self, words: Integers, nulls: Mask | None) -> Tally | None:
        """Rows with equal ``words`` must have equal values."""
        found = tally_words(words, None if nulls is None else nulls.view(np.uint8))
        return found and tally_of(self.take(found[0]), found[1])

    def take(self, rows: Integers) -> "Batch":
        """Some rows. Most layouts then hash and convert only those."""
        return Selection(self, rows)

    def has_long_decimals(self) -> bool:
        """Whether it may have decimals with more digits than a double keeps."""
        return False

    def count_values(self) -> int:
        """How many rows are not null."""
        return self.span.numbers if self.all_numbers else int(np.count_nonzero(self.hashes))

    def first_non_number(self) -> int | None:
        """The first row that is neither null nor a number."""
        if self.all_numbers or self.span.numbers == self.count_values():
            return None
        return int(np.argmax(np.isnan(self.numbers) & (self.hashes != 0)))

    def decode(self, rows: Integers | None = None) -> list[Any]:
        """These rows' values, or all, in their plain Python form; None for a null."""
        rows = np.arange(self.size) if rows is None else rows
        return [values.decode(encoded) for encoded in self.encode_nullable(rows)]

    def value(self, row: int) -> Any:
        return self.decode(np.array([row], np.int64))[0]

    def encode_nullable(self, rows: Integers) -> list[bytes]:
        present = self.hashes[rows] != 0
        encoded = iter(self.encode(rows[present]))
        return [next(encoded) if is_present else _NULL for is_present in present.tolist()]

    def encodings(self, rows: Integers) -> pa.Array:
        """``encode_nullable`` as one ``large_binary`` array, which most layouts make in bulk."""
        return pa.array(self.encode_nullable(rows), pa.large_binary())

    def distinct_among(self, rows: Integers) -> list[Any]:
        """Returns each value that these rows have, once."""
        return self.decode(rows[np.unique(self.hashes[rows], return_index=True)[1]])

    def _rounded_to(self, number: float) -> list[Any]:
        found = self.distinct_among(np.flatnonzero(self.numbers == number))
        return [number if isinstance(each, str) else values.as_exact_number(each) for each in found]


def tally_of(entries: Batch, counts: Integers) -> Tally:
    """Leaves out the entries that are null or unused."""
    kept = np.flatnonzero((entries.hashes != 0) & (counts > 0))
    if len(kept) == entries.size:
        return Tally(entries, counts)
    return Tally(Selection(entries, kept), counts[kept])


def slices_between(bounds: Integers) -> Iterator[slice]:
    """Returns the rows of each run, from where each starts and where the last one stops."""
    return itertools.starmap(slice, itertools.pairwise(bounds.tolist()))


def starts_of_runs(words: NDArray[Any], nulls: Mask | None = None) -> Integers | None:
    """Returns where each run of equal words starts; None unless the first runs are long."""
    head = words[:_PROBED_ROWS]
    if _SHORTEST_RUN * (1 + np.count_nonzero(head[1:] != head[:-1])) > len(head):
        return None
    changes = words[1:] != words[:-1]
    if nulls is not None:
        changes |= nulls[1:] != nulls[:-1]
    return np.concatenate([[0], np.flatnonzero(changes) + 1])


_NULL = values.encode(None)


class Selection(Batch):
    """Some rows of another batch, given as a slice or as row numbers."""

    __slots__ = ("_rows", "_source", "all_numbers", "no_numbers", "of_long_column")
    _source: Batch
    _rows: slice | Integers

    def __init__(self, source: Batch, rows: slice | Integers, of_long_column: bool = False) -> None:
        super().__init__(rows.stop - rows.start if isinstance(rows, slice) else len(rows))
        if type(source) is Selection and type(rows) is slice and type(source._rows) is slice:
            first = source._rows.start
            source, rows = source._source, slice(first + rows.start, first + rows.stop)
        self._source, self._rows, self.of_long_column = source, rows, of_long_column
        self.all_numbers, self.no_numbers = source.all_numbers, source.no_numbers

    def _hash(self) -> Hashes:
        return self._source.hashes[self._rows]

    def _to_numbers(self) -> Floats:
        return self._source.numbers[self._rows]

    def _to_ticks(self) -> dict[int, Floats]:
        return {unit: ticks[self._rows] for unit, ticks in self._source.ticks.items()}

    def _measure(self) -> Lengths | None:
        lengths = self._source.lengths
        return None if lengths is None else lengths[self._rows]

    @property
    def only_type(self) -> str | None:
        return self._source.only_type

    def tally(self) -> Tally | None:
        part = self._source.take(self._rows)  # type: ignore[arg-type]
        return super().tally() if isinstance(part, Selection) else part.tally()

    def _find_each_type(self) -> Bytes:
        return self._source.each_type[self._rows]

    def _find_kinds(self) -> int:
        kinds = self._source.kinds
        if kinds in (value_kinds.INTEGERS, value_kinds.STRINGS):
            return kinds if self._has_values() else value_kinds.NONE
        return int(np.bitwise_or.reduce(self.each_kind))

    def _find_each_kind(self) -> Bytes:
        return self._source.each_kind[self._rows]

    def join_kinds(self, seen: int) -> int:
        return seen if self._source.join_kinds(seen) == seen else seen | self.kinds

    def encode(self, rows: Integers) -> list[bytes]:
        return self._source.encode(self._in_source(rows))

    def encodings(self, rows: Integers) -> pa.Array:
        return self._source.encodings(self._in_source(rows))

    def has_long_decimals(self) -> bool:
        return self._source.has_long_decimals()

    def _in_source(self, rows: Integers) -> Integers:
        chosen = self._rows
        return rows + chosen.start if isinstance(chosen, slice) else chosen[rows].astype(np.int64)


class Coded(Selection):
    """A dictionary's entries, and each row's code."""

    __slots__ = ("_codes",)

    def __init__(self, entries: Batch, codes: NDArray[np.int32]) -> None:
        super().__init__(entries, codes)  # type: ignore[arg-type]
        self._codes = codes

    def _hash(self) -> Hashes:
        return look_up(self._source.hashes, self._codes)

    def repeats(self) -> Repeats | None:
        entries, codes = self._source, self._codes
        if (starts := starts_of_runs(codes)) is not None:
            return Repeats(Coded(entries, codes[starts]), np.diff(starts, append=self.size))
        return Repeats(entries, codes=codes) if 2 * entries.size <= self.size else None

    def tally(self) -> Tally | None:
        if 2 * self._source.size > self.size:
            return None
        return tally_of(self._source, count_codes(self._codes, self._source.size))


class Concatenation(Batch):
    """Several batches end to end; their types may differ."""

    __slots__ = ("_parts", "all_numbers", "no_numbers", "starts")

    def __init__(self, parts: Sequence[Batch]) -> None:
        self.starts = np.cumsum([0, *(part.size for part in parts)], dtype=np.int64)
        super().__init__(int(self.starts[-1]))
        self._parts = parts
        self.all_numbers = all(part.all_numbers for part in parts)
        self.no_numbers = all(part.no_numbers for part in parts)

    def _hash(self) -> Hashes:
        return np.concatenate([part.hashes for part in self._parts])

    def _to_numbers(self) -> Floats:
        return np.concatenate([part.numbers for part in self._parts])

    def _to_ticks(self) -> dict[int, Floats]:
        def ticks(part: Batch, unit: int) -> Floats:
            return part.ticks[unit] if unit in part.ticks else np.full(part.size, np.nan)

        units = {unit for part in self._parts for unit in part.ticks}
        return {unit: np.concatenate([ticks(part, unit) for part in self._parts]) for unit in units}

    def _measure(self) -> Lengths | None:
        each = [(part.lengths, part.size) for part in self._parts]
        if all(lengths is None for lengths, _ in each):
            return None
        return np.concatenate([np.full(n, -1, np.int32) if of is None else of for of, n in each])

    @property
    def only_type(self) -> str | None:
        def find() -> str | None:
            typed = (part for part in self._parts if not (part.all_numbers and part.no_numbers))
            types = {part.only_type for part in typed}
            return types.pop() if len(types) == 1 else None

        return self._once("only type", find)

    def _find_each_type(self) -> Bytes:
        return np.concatenate([part.each_type for part in self._parts])

    def has_long_decimals(self) -> bool:
        return self._once("decimals", lambda: any(p.has_long_decimals() for p in self._parts))

    def _find_kinds(self) -> int:
        kinds = value_kinds.NONE
        for part in self._parts:
            kinds = part.join_kinds(kinds)
        return kinds

    def _find_each_kind(self) -> Bytes:
        return np.concatenate([part.each_kind for part in self._parts])

    def encode(self, rows: Integers) -> list[bytes]:
        owners = self.starts.searchsorted(rows, side="right") - 1
        owner_list = owners.tolist()
        encoded = {
            owner: iter(self._parts[owner].encode(rows[owners == owner] - self.starts[owner]))
            for owner in set(owner_list)
        }
        return [next(encoded[owner]) for owner in owner_list]

    def encodings(self, rows: Integers) -> pa.Array:
        owners = self.starts[1:].searchsorted(rows, side="right")
        order = owners.astype(np.min_scalar_type(len(self._parts))).argsort(kind="stable")
        each = np.split(rows[order], np.bincount(owners, minlength=len(self._parts)).cumsum())
        found = zip(self._parts, each, self.starts, strict=False)
        joined = pa.concat_arrays([part.encodings(some - start) for part, some, start in found])
        back = np.empty_like(order)
        back[order] = np.arange(len(order))
        return joined.take(back)


class Tuples(Batch):
    """Columns side by side: each row's value is a tuple, which is never null."""

    __slots__ = ("columns",)
    no_numbers = True

    def __init__(self, columns: Sequence[Batch]) -> None:
        super().__init__(columns[0].size)
        self.columns = columns

    def _hash(self) -> Hashes:
        return hash_tuples([column.hashes for column in self.columns])

    def encode(self, rows: Integers) -> list[bytes]:
        members = zip(*(column.encode_nullable(rows) for column in self.columns), strict=True)
        return [values.encode_container(values.TUPLE, encoded) for encoded in members]


class Hashed(Batch):
    """Only the hashes and kinds of some values, which is all that many sketches read."""

    __slots__ = ()

    def __init__(self, hashes: Hashes, each_kind: Bytes | None = None) -> None:
        super().__init__(len(hashes))
        self._hashes, self._each_kind = hashes, each_kind

    def __reduce__(self) -> tuple[Any, ...]:
        return Hashed, (self._hashes, self._each_kind)

    def __len__(self) -> int:
        return self.size

    @property
    def nbytes(self) -> int:
        return 8 * self.size

    @property
    def known_kinds(self) -> Bytes | None:
        return self._each_kind

    def take(self, rows: Integers | slice) -> "Hashed":
        kinds = self._each_kind
        return Hashed(self.hashes[rows], None if kinds is None else kinds[rows])

    def _hash(self) -> Hashes:
        raise AssertionError("the hashes are given")

    def _find_kinds(self) -> int:
        if self._each_kind is None:
            return super()._find_kinds()
        return int(np.bitwise_or.reduce(self._each_kind))

    def encode(self, rows: Integers) -> list[bytes]:
        raise TypeError("only the hashes of these values were kept")
