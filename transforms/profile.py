"""Everything about each column."""

from collections.abc import Callable, Iterable
from typing import Any

from ..sketches import ColumnProfile, HyperLogLog, TableProfile
from ..sketches.core.frame import Frame
from .core import combine
from .core.combine_fn import SketchFn
from .core.many_keys import Distincts


class ProfileFn(SketchFn):
    """Gives a list with a ``ColumnProfile`` for each column.

    Takes tables, Rows and dicts; single values and arrays are one column called "value". ``column``
    is another spelling of ``columns``. ``key`` and ``output`` are those of ``SketchFn``; the other
    arguments are those of ``TableProfile``.
    """

    _result_type = list[ColumnProfile]

    def __init__(
        self,
        columns: Iterable[str] | str | None = None,
        *,
        column: Iterable[str] | str | None = None,
        key: Callable[[Any], Any] | None = None,
        output: str = "result",
        **options: Any,
    ) -> None:
        if columns is not None and column is not None:
            raise ValueError("give column or columns, not both")
        sketch = TableProfile(columns=column if columns is None else columns, **options)
        super().__init__(sketch, key=key, output=output)

    def answer(self, sketch: TableProfile) -> list[ColumnProfile]:
        return sketch.summary()

    def _distincts(self) -> Distincts | None:
        profile: Any = self._empty
        names, like = profile.columns, profile._empty_sketches().of_values.get("distinct")
        if not (names and profile.figures == ("distinct",) and isinstance(like, HyperLogLog)):
            return None

        def answer(columns: Any) -> list[ColumnProfile]:
            return [ColumnProfile(name, *each) for name, each in zip(names, columns, strict=True)]

        return Distincts(like, names, answer)

    def _values(self, frame: Frame) -> Any:
        return frame if self._key is None else super()._values(frame)


class Profile:
    """Everything about each column. The arguments are those of ``ProfileFn``."""

    class Globally(combine.Globally):
        _fn_type = ProfileFn

    class PerKey(combine.PerKey):
        _fn_type = ProfileFn
