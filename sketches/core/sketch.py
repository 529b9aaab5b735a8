"""The base of every summary: input, merging, copying and bytes, written once."""

import base64
import struct
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from ...columns.arrays import Integers
from ...columns.batch import Batch, Selection, Tally, slices_between
from ...columns.layouts import batches
from . import twins
from .envelope import Reader, Writer, require
from .errors import MergeError, SketchFormatError

_KINDS: dict[bytes, type["Sketch"]] = {}
_MOST_ROWS = 2**64 - 1


class Sketch(ABC):
    """A small summary of a stream. Asking it a question never changes it.

    One sketch is not safe to change from two threads at once; give each its own, and merge.

    Attributes:
        rows: how many values it was given, nulls included.
        nulls: how many of them were ``None``, NaN or Arrow nulls, and so were skipped.

    Example:
        >>> sketch = KLL()
        >>> sketch.update([1, 2, None])
        >>> restored = Sketch.from_bytes(sketch.to_bytes())
        >>> restored.merge(sketch)
        >>> restored.rows, restored.nulls
        (6, 2)
    """

    __slots__ = ("_twins", "nulls", "rows")

    _KIND: ClassVar[bytes]
    """Four ASCII bytes that name the class in stored bytes."""
    _PARAMETERS: ClassVar[tuple[str, ...]]
    """The attributes that, passed to the constructor by name, make an empty sketch like this."""
    _FREE_PARAMETERS: ClassVar[tuple[str, ...]] = ("confidence",)
    """Those that may differ between two sketches being merged."""
    _ORDER_FREE: ClassVar[bool] = False
    """Whether every order of adding and merging gives the same bytes."""
    _COPIES_BY_MERGING: ClassVar[bool] = False
    """Whether an empty sketch takes on exactly the state that is merged into it."""
    _HAS_TWINS: ClassVar[bool] = False
    """Whether it tells 7 from "7", and so needs a twin to merge days that were read differently."""
    _TELLS_TYPES: ClassVar[bool] = False
    """Whether its state shows ``_value_types``."""
    _TAKES_RUNS: ClassVar[bool] = False
    """Whether its ``_absorb_runs`` is quicker than feeding each sketch by itself."""
    _twins: twins.Twins

    def __init_subclass__(cls) -> None:
        if "_KIND" in vars(cls) and _KINDS.setdefault(cls._KIND, cls) is not cls:
            raise TypeError(f"the kind {cls._KIND!r} is taken")

    def __init__(self) -> None:
        self.rows = 0
        self.nulls = 0

    @abstractmethod
    def add(self, value: Any) -> None:
        """Takes in one value."""

    def _absorb(self, batch: Batch) -> None:
        """Takes in a batch, leaving the same state as ``add`` would for each of its values."""
        for value in batch.decode():
            self.add(value)

    @abstractmethod
    def _write(self, writer: Writer) -> None: ...

    @abstractmethod
    def _read(self, reader: Reader) -> None:
        """Fills an empty sketch from its payload, checking all that a kernel will rely on."""

    def _merge(self, other: Self) -> None:
        """Takes in a like sketch's state. ``rows`` and ``nulls`` are added up afterwards."""
        raise MergeError(f"a {type(self).__name__} depends on its stream's order and cannot merge")

    def _absorb_tally(self, tally: Tally, rows: int) -> None:
        """Takes in a batch of so many rows. As written, it suits a sketch that ignores repeats."""
        self._absorb(tally.values)
        self.rows += rows - tally.values.size
        self.nulls += rows - int(tally.counts.sum())

    def _absorb_bulk(self, batch: Batch) -> None:
        """Takes in a large batch, leaving any state that has the bounds of ``_absorb``'s."""
        self._absorb(batch)

    def _absorb_runs(self, sketches: Sequence[Self], batch: Batch, bounds: Integers) -> None:
        """Gives each of some sketches like this one its own run of a batch. No run is empty."""
        for sketch, rows in zip(sketches, slices_between(bounds), strict=True):
            sketch._absorb(Selection(batch, rows))

    def update(self, batch: Any) -> None:
        """Takes in an Arrow array of any layout, a NumPy array, a pandas Series or an iterable."""
        for part in batches(batch):
            self._absorb(part)

    def merge(self, other: Self) -> None:
        """Makes this the sketch of both streams. ``other`` is unchanged and shares nothing."""
        self._check_mergeable(other)
        if other is self:
            other = self.copy()
        if self._HAS_TWINS and (twins.twins_of(self) or twins.twins_of(other)):
            other = twins.reconcile(self, other)
        self._merge(other)
        self.rows += other.rows
        self.nulls += other.nulls

    def answer(self) -> Any:
        """Returns what the sketch's own transform gives by default.

        That is its ``estimate()``, or the sketch itself if it has none. A subclass may take
        arguments that ask another question, such as ``k``.
        """
        return self.estimate() if hasattr(self, "estimate") else self

    def _merge_saved(self, other: Self) -> None:
        """``merge``, for a sketch that another run may have made with the same coins."""
        self.merge(other)

    def copy(self) -> Self:
        if not self._COPIES_BY_MERGING:
            return self.from_bytes(unpacked_bytes(self))
        sketch = self._empty()
        sketch._merge(self)
        sketch.rows, sketch.nulls = self.rows, self.nulls
        if ours := twins.twins_of(self):
            sketch._twins = {column: twin and twin.copy() for column, twin in ours.items()}
        return sketch

    def to_bytes(self) -> bytes:
        """The sketch in a versioned, checksummed format that every later release reads."""
        return self._stored(True)

    def _stored(self, packs: bool, beside: "Sketch | None" = None) -> bytes:
        """Returns its bytes. The arguments are the attributes of a ``Writer``."""
        writer = self._start_writing()
        writer.packs, writer.beside = packs, beside
        self._write_state(writer)
        alone, ours = writer.seal(), twins.twins_of(self)
        if not ours:
            return alone
        return twins.seal(alone, {c: t._stored(packs, self) if t else b"" for c, t in ours.items()})

    def _start_writing(self) -> Writer:
        """Returns a writer that has the sketch's parameters, and is ready for its state."""
        writer = Writer(self._KIND, self._version())
        writer.uint(len(self._PARAMETERS))
        for name in self._PARAMETERS:
            writer.value(getattr(self, name))
        return writer

    def to_dict(self) -> dict[str, Any]:
        """The sketch for JSON: ``{"sketch": ...}``, with the bytes of ``to_bytes`` in base64."""
        return {"sketch": base64.b64encode(self.to_bytes()).decode()}

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restores a sketch; ``Sketch.from_bytes`` restores one of any kind.

        Raises:
            SketchFormatError: if the bytes are damaged, foreign, newer, or of another kind.
        """
        reader = Reader(data)
        try:
            return cls._restore(reader)
        except SketchFormatError:
            raise
        except (
            ArithmeticError,
            LookupError,
            RecursionError,
            TypeError,
            ValueError,
            struct.error,
        ) as error:
            raise SketchFormatError(f"damaged sketch: {error}") from error

    @classmethod
    def _restore(cls, reader: Reader) -> Self:
        if reader.kind == twins.KIND:
            return twins.unseal(reader, cls)
        stored = _KINDS.get(reader.kind)
        if stored is None:
            raise SketchFormatError(f"unknown kind of sketch {reader.kind!r}; upgrade beamsketch")
        is_ours = cls in stored.__mro__  # issubclass is slower on abstract classes
        if not (is_ours or getattr(cls, "_KIND", None) == reader.kind):
            raise SketchFormatError(f"these bytes hold a {stored.__name__}, not a {cls.__name__}")
        sketch: Any = object.__new__(stored if is_ours else cls)
        require(reader.uint() == len(stored._PARAMETERS), "it has the wrong parameters")
        stored.__init__(sketch, **{name: reader.value() for name in stored._PARAMETERS})
        sketch._read_state(reader)
        reader.finish()
        return sketch

    def parameters(self) -> dict[str, Any]:
        """The arguments that, given to the constructor by name, make an empty sketch like this."""
        return {name: getattr(self, name) for name in self._PARAMETERS}

    def _version(self) -> int:
        """The oldest format version that holds this sketch, so that older releases read it."""
        return 1

    def _for_other_tools(self) -> "Sketch":
        """The part of it that another tool's format can hold."""
        return self

    def _by_column(self) -> Mapping[str, "Sketch"] | None:
        """A sketch for each column, if this is the sketch of a table."""
        return None

    def _value_types(self, column: str | None) -> set[str]:
        """What a column is known to hold: "number", "text" and so on."""
        return set()

    def _may_hold_numerals(self, column: str | None) -> bool:
        """Whether some of a column's text may spell numbers."""
        return True

    def _twin_column(self, name: str) -> str | None:
        """Where it keeps the twin for a column of its rows."""
        return None

    def _only_column(self, column: str | None) -> Self:
        """A copy of one column, from which its twin starts."""
        return self.copy()

    def _replace_column(self, column: str | None, twin: "Sketch") -> None:
        """Takes over the state of a twin, which must not be used again."""
        self._take_state(twin)

    def _take_state(self, other: "Sketch") -> None:
        """Shares all of another sketch's attributes, without copying them."""
        for kind in type(other).__mro__:
            for slot in vars(kind).get("__slots__", ()):
                if hasattr(other, slot):
                    setattr(self, slot, getattr(other, slot))

    def _fits_twin(self, column: Any, twin: "Sketch | None") -> bool:
        alike = twin is None or (
            type(twin) is type(self) and twin.parameters() == self.parameters()
        )
        return column is None and alike

    def _empty(self) -> Self:
        """A new sketch with the same parameters."""
        sketch = object.__new__(type(self))
        _KINDS[self._KIND].__init__(sketch, **self.parameters())
        return sketch

    def _check_mergeable(self, other: "Sketch") -> None:
        self._check_alike(other)
        if self.rows + other.rows > _MOST_ROWS:
            raise MergeError("cannot merge sketches that have 2**64 rows or more between them")

    def _check_alike(self, other: "Sketch") -> None:
        if getattr(other, "_KIND", None) != self._KIND:
            raise MergeError(f"cannot merge a {type(other).__name__} into a {type(self).__name__}")
        for name in self._PARAMETERS:
            if name not in self._FREE_PARAMETERS:
                self._check_same(name, other)

    def _check_same(self, parameter: str, other: "Sketch") -> None:
        ours, theirs = getattr(self, parameter), getattr(other, parameter)
        if ours != theirs:
            raise MergeError(
                f"cannot merge a {type(self).__name__} with {parameter}={theirs!r} "
                f"into one with {parameter}={ours!r}"
            )

    def _write_state(self, writer: Writer) -> None:
        writer.uint(self.rows)
        writer.uint(self.nulls)
        self._write(writer)

    def _read_state(self, reader: Reader) -> None:
        self.rows, self.nulls = reader.uint(), reader.uint()
        require(self.rows <= _MOST_ROWS, "it has too many rows")
        require(self.nulls <= self.rows, "it has more nulls than rows")
        self._read(reader)

    def __reduce__(self) -> tuple[Any, ...]:
        # A user's subclass may have attributes of its own.
        attributes = getattr(self, "__dict__", None) or None
        return type(self).from_bytes, (unpacked_bytes(self),), attributes

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sketch) and self.to_bytes() == other.to_bytes()

    def __repr__(self) -> str:
        parameters = "".join(f"{name}={value!r}, " for name, value in self.parameters().items())
        return f"<{type(self).__name__} {parameters}rows={self.rows}>"


def takes_runs(sketch: Sketch) -> bool:
    """Whether ``absorb_runs`` suits sketches like this one."""
    return sketch._TAKES_RUNS


def absorb_runs(sketches: Sequence[Sketch], batch: Batch, bounds: Integers) -> None:
    """Gives each of some like sketches its own run of a batch."""
    sketches[0]._absorb_runs(sketches, batch, bounds)


def count_runs(sketches: Sequence[Sketch], batch: Batch, bounds: Integers) -> None:
    """Adds each run of a batch to its sketch's ``rows`` and ``nulls``."""
    has_nulls = batch.count_values() < batch.size
    for sketch, rows in zip(sketches, slices_between(bounds), strict=True):
        sketch.rows += (size := rows.stop - rows.start)
        sketch.nulls += size - Selection(batch, rows).count_values() if has_nulls else 0


def unpacked_bytes(sketch: Sketch) -> bytes:
    """Returns bytes for ``from_bytes`` that are larger than ``to_bytes``, but quicker to make."""
    return sketch._stored(False)


def empty_like(sketch: Sketch) -> Sketch:
    """Returns a new sketch with the same parameters."""
    return sketch._empty()


def is_order_free(sketch: Sketch) -> bool:
    """Returns whether every order of adding and merging gives the same bytes."""
    return sketch._ORDER_FREE


def reads_numerals(sketch: Sketch) -> bool:
    """Returns whether it tells 7 from "7", with a hash of ours, and so can have a twin."""
    return sketch._HAS_TWINS and not getattr(sketch, "_hasher", None)
