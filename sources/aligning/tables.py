"""Two tables, read so that a copy is equal only if nothing was lost."""

import datetime as dt
import functools
from collections.abc import Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

from ...sketches import InvertibleBloomTable, SavedSketches
from ..datasets.dataset import Dataset, open_dataset
from ..errors import InputError
from ..inputs.finding import Paths
from ..options import ReadOptions, check_type
from . import hints, saved
from .alignment import Alignment
from .rounding import checked_places, checked_spans
from .saved import SavedSide
from .scan import Scan, listed
from .sides import Side, paired

Names = Iterable[str] | str


class AlignedTables:
    """Two tables, each read in the other's types, as ``verify equal`` and ``diff`` read them.

    Example:
        aligned = AlignedTables("orders.csv", "orders.parquet")
        left = pipeline | "Left" >> ReadTables(aligned.left)
        right = pipeline | "Right" >> ReadTables(aligned.right)
        (left, right) | StreamsEqual()

    Args:
        left: files, a table, a database or a ``Dataset``; or the ``SavedSketches`` of a file from
            ``diff --save``, whose own arguments then apply.
        right: likewise; None to sketch ``left`` for a comparison elsewhere.
        columns: those to compare; by default, all.
        ignore: columns to leave out.
        key: the columns by which rows pair up, which are always compared.
        rename: for a column of the left, its name on the right.
        types: "number", "boolean", "time" or "text" for some columns, to ignore their spelling.
        round: decimal places, for every column or by name. The name "" stands for all the others.
        round_times: likewise, the span that times are rounded down to.
        empty_is_null: whether empty text and NaN are null.
        shared_only: leaves out the columns that one side lacks, as ``diff`` does.
        **reading: ``ReadOptions`` for the sides that are not yet open. By default spaces are kept,
            and no word means null.

    Attributes:
        only_left: the columns that the right side lacks. The commands count one as a difference.
        only_right: likewise.
        key: the key's columns, as the tables name them.

    Raises:
        InputError: if a column is on neither side, or a saved side was read in another way.
    """

    def __init__(
        self,
        left: Paths | Dataset | SavedSketches | SavedSide,
        right: Paths | Dataset | SavedSketches | SavedSide | None = None,
        *,
        columns: Names = (),
        ignore: Names = (),
        key: Names = (),
        rename: Mapping[str, str] | Iterable[tuple[str, str]] = (),
        types: Mapping[str, str] | None = None,
        round: int | Mapping[str, int] | None = None,
        round_times: dt.timedelta | Mapping[str, dt.timedelta] | None = None,
        empty_is_null: bool = False,
        shared_only: bool = False,
        **reading: Any,
    ) -> None:
        renames = list(rename.items() if isinstance(rename, Mapping) else rename)
        if right is None and renames:
            raise InputError(
                "leave `rename=` out now, and pass it when you compare a table with this sketch"
            )
        declared = {name: check_type(kind) for name, kind in (types or {}).items()}
        renamed = {name for pair in renames for name in pair}  # only one side has each of these
        in_both = {name: kind for name, kind in declared.items() if name not in renamed}
        options = ReadOptions(**{"exact_fields": True, "nulls": (), "types": in_both, **reading})
        given = [_opened(each, options) for each in (left, right) if each is not None]
        self._saved = {n: each for n, each in enumerate(given) if isinstance(each, SavedSide)}
        sides = [Side(each.shape) if isinstance(each, SavedSide) else each for each in given]

        alignment = self._alignment = Alignment(paired(sides[0], sides[-1], renames), declared)
        alignment.choose(listed(columns), listed(ignore))
        alignment.round(checked_places(round), checked_spans(round_times))
        alignment.empty_is_null = empty_is_null
        self.key = [alignment.resolve(name) for name in listed(key)]
        saved.adopt(alignment, self._saved, self.key)
        self.only_left, self.only_right = alignment.only_on(0), alignment.only_on(1)
        self._check_key()
        if shared_only:
            alignment.ignored.update(self.only_left, self.only_right)

    @functools.cached_property
    def left(self) -> Scan | InvertibleBloomTable:
        """A ``Scan`` for ``ReadTables``; or a saved side's sketch, for ``DiffTables(left=…)``."""
        return self._saved[0].sketch if 0 in self._saved else self._alignment.scan(0, self.key)

    @functools.cached_property
    def right(self) -> Scan | InvertibleBloomTable:
        """The same for the right side."""
        return self._saved[1].sketch if 1 in self._saved else self._alignment.scan(1, self.key)

    def question(self) -> dict[str, Any]:
        """Returns how the first side of data is read, for the ``SavedSketches`` of its sketch."""
        return saved.question_for(self._alignment, 1 if 0 in self._saved else 0)

    def hints_for_columns(self, columns: Sequence[str]) -> list[str]:
        """Returns advice on ``types`` for the differing columns whose types could lose detail."""
        return hints.by_types(self._alignment, columns)

    def hints_for_values(
        self, left: Mapping[str, Sequence[Any]] | None, right: Mapping[str, Sequence[Any]] | None
    ) -> list[str]:
        """Returns advice on each argument that would let some of these differences pass.

        Args:
            left: some of that side's differing rows, by column; None for a saved side.
            right: likewise.
        """
        return hints.by_values(self._alignment, left, right)

    def _check_key(self) -> None:
        for name in self.key:
            if name in (*self.only_left, *self.only_right):
                side = "A" if name in self.only_left else "B"
                raise InputError(f'the `key=` "{name}" is only in {side}; match it with `rename=`')
            if name in self._alignment.ignored:
                raise InputError(f'column "{name}" is the `key=`, so it cannot be ignored')


def _opened(given: Any, options: ReadOptions) -> Side | SavedSide:
    if isinstance(given, SavedSketches):
        return SavedSide.of([SimpleNamespace(name="the saved sketch", saved=given)])
    if isinstance(given, SavedSide):
        return given
    return Side.of(given if isinstance(given, Dataset) else open_dataset(given, options))
