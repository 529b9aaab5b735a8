"""How many rows would a join have?"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ...columns.frame import Frame
from ...columns.hashing import hash_value
from ...columns.key_kinds import check_forms
from ...sketches import Estimate
from ...sketches.core.sizing import DEFAULT_CONFIDENCE, DEFAULT_SEED
from ...sketches.skew.join import JoinSidesWithKinds
from ..combining.two_sides import BothFn, SideFn, TwoSides


class _KeysFn(SideFn):
    """Leaves out a key of several columns if any of them is null, as a join does."""

    def _value(self, element: Any) -> Any:
        key = super()._value(element)
        return None if self._is_compound() and not all(map(hash_value, key)) else key

    def _values(self, frame: Frame) -> Any:
        if self._is_compound():
            whole = np.all([frame.column(name).hashes != 0 for name in self._named_columns()], 0)
            frame = frame if whole.all() else frame.select(np.flatnonzero(whole))
        return super()._values(frame)

    def _is_compound(self) -> bool:
        return isinstance(self._column, tuple) and self._key is None


class _MultiplyFn(BothFn):
    _result_type = Estimate

    def extract_output(self, sketch: Any) -> Any:
        forms = [side.key_kinds.forms for side in sketch.sides]
        columns = [side._column for side in self._sides]
        check_forms("JoinSize", forms, ("left side", "right side"), columns)
        return super().extract_output(sketch.without_kinds())


class JoinSize(TwoSides):
    """``(left, right) | JoinSize()`` gives, for each window, the size of their inner join.

    Nothing is joined: each side becomes an ``AMS`` sketch, and the answer is their inner product,
    as an ``Estimate``. A null matches nothing, and nor does a key with a null in one of its
    columns. The job stops if one side has numbers or dates that the other has only as text.

    Args:
        column: the column, or columns, to join on; by default, the elements themselves.
        right_column: the right side's, if it has another name there.
        key: a function that turns each element, or value of the column, into what is joined on.
        error: as a fraction of the root of the product of the two sides' second moments.
        confidence: how often the error and the reported interval hold.
        seed: chooses the hashes.

    Example:
        >>> with beam.Pipeline("FnApiRunner") as p:
        ...     left = p | "Left" >> beam.Create(["ann", "ann", "bob"])
        ...     right = p | "Right" >> beam.Create(["ann", "ann"])
        ...     found = (left, right) | JoinSize()
        ...     _ = found | beam.Map(lambda size: print(size.value))
        4
    """

    _side_type, _both_type = _KeysFn, _MultiplyFn

    def __init__(
        self,
        *,
        column: Iterable[str] | str | None = None,
        right_column: Iterable[str] | str | None = None,
        key: Callable[[Any], Any] | None = None,
        error: float | None = None,
        confidence: float = DEFAULT_CONFIDENCE,
        seed: int = DEFAULT_SEED,
    ) -> None:
        pair = JoinSidesWithKinds(error=error, confidence=confidence, seed=seed)
        super().__init__(pair, column, right_column, key)
