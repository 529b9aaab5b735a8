"""Several named sketches of the same rows, stored and merged as one."""

from collections.abc import Callable, Mapping
from typing import Any, Self

from ...columns.wording import loosely
from ..core.envelope import Reader, Writer, require
from ..core.errors import MergeError
from ..core.sketch import Sketch
from .readings.aligning import merge_stored


class Measures(Sketch):
    """What ``Aggregate`` stores. Merging pairs the sketches by their names.

    Args:
        sketches: each measure's sketch, by its name.
        questions: for any of those names, the arguments of that sketch's ``answer``.
        columns: for any of those names, what it was made of. Measures of different columns do not
            merge.

    Example:
        >>> row = Measures({"revenue": ExactSum(), "users": HyperLogLog()})
        >>> row.sketches["revenue"].update([5, 7])
        >>> Sketch.from_bytes(row.to_bytes()).answer()["revenue"]
        12
    """

    __slots__ = ("columns", "questions", "sketches")
    _KIND = b"AGGR"
    _PARAMETERS = ()

    def __init__(
        self,
        sketches: Mapping[str, Sketch] | None = None,
        questions: Mapping[str, dict[str, Any]] | None = None,
        columns: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__()
        self.sketches = dict(sketches or {})
        self.questions = {name: (questions or {}).get(name, {}) for name in self.sketches}
        self.columns = dict(columns or {})

    def add(self, value: Any) -> None:
        raise TypeError("Measures takes its rows through AggregateFn, which knows their columns")

    def answer(self, **asking: Any) -> dict[str, Any]:
        """Returns each measure's answer by its name.

        Args:
            **asking: such as ``k=3``, for the measures whose questions have that argument.
        """
        answers = {}
        for name, question in self.questions.items():
            anew = {part: asking[part] for part in question if asking.get(part) is not None}
            answers[name] = self.sketches[name].answer(**question | anew)
        return answers

    def _check_mergeable(self, other: Any) -> None:
        super()._check_mergeable(other)
        if self.sketches.keys() != other.sketches.keys():
            name = min(self.sketches.keys() ^ other.sketches.keys())
            raise MergeError(
                f'only one sketch has the measure "{name}"; store both with the same measures'
            )
        for name, theirs in other.columns.items() if self.columns != other.columns else ():
            if loosely(ours := self.columns.get(name, theirs)) != loosely(theirs):
                raise MergeError(
                    f'the measure "{name}" is of "{ours}" in one and of "{theirs}" in the other; '
                    "store both with the same measures, or if those are one column, open the "
                    f"other with Sketch.from_bytes and set its columns[{name!r}] = {ours!r}"
                )
        self._pair(other, lambda ours, theirs: ours._check_mergeable(theirs))

    def _merge(self, other: Self) -> None:
        self._pair(other, lambda ours, theirs: ours.merge(theirs))
        self._take_columns(other)

    def _merge_saved(self, other: Self) -> None:
        self._check_mergeable(other)
        self._pair(other, merge_stored)
        self._take_columns(other)
        self.rows += other.rows

    def _take_columns(self, other: Self) -> None:
        """Keeps each column that either names, in a spelling that no order of merging changes."""
        for name, column in other.columns.items():
            self.columns[name] = max(column, self.columns.get(name, column))

    def _pair(self, other: Self, act: Callable[[Any, Any], None]) -> None:
        """Calls ``act`` on the two sketches of each measure, and asks what answers both."""
        for name, sketch in self.sketches.items():
            try:
                act(sketch, other.sketches[name])
                if self.questions[name] != other.questions[name]:
                    self.questions[name] = _joined(self.questions[name], other.questions[name])
            except MergeError as refusal:
                raise MergeError(f'in the measure "{name}", {refusal}') from None

    def _empty(self) -> Self:
        sketches = {name: each._empty() for name, each in self.sketches.items()}
        return type(self)(sketches, self.questions, self.columns)

    def _version(self) -> int:
        return 3

    def _write(self, writer: Writer) -> None:
        writer.uint(len(self.sketches))
        for name, sketch in self.sketches.items():
            self._write_label(writer, name)
            writer.blob(sketch._stored(writer.packs))

    def _write_label(self, writer: Writer, name: str) -> None:
        writer.value(name)
        column = {"column": self.columns[name]} if name in self.columns else {}
        writer.value(self.questions[name] | column)

    def _read(self, reader: Reader) -> None:
        for _ in range(reader.uint()):
            name, question, stored = reader.value(), reader.value(), reader.blob()
            require(isinstance(name, str) and name not in self.sketches, "a name is wrong")
            require(stored[4:8] not in (self._KIND, b"SAVE"), "it is nested too deep")
            sketch = self.sketches[name] = Sketch.from_bytes(stored)
            require(isinstance(question, dict), "a question is not a dict")
            if "column" in question:
                self.columns[name] = question.pop("column")
                require(isinstance(self.columns[name], str), "a column is not text")
            if "quantiles" in question:  # whole numbers are stored as integers
                question["quantiles"] = tuple(map(float, question["quantiles"]))
            if question:
                sketch._empty().answer(**question)  # refuses what it cannot be asked
            self.questions[name] = question


def default_name(kind: str, column: str) -> str:
    """Returns what `aggregate` calls a measure that was given no name."""
    return f"{kind}_{column.replace('.', '_')}" if column else kind


def _joined(ours: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
    """Returns a question whose answer holds the answers to both."""
    joined = ours | theirs
    for part in (part for part in ours if ours[part] != joined[part]):
        if part == "k":
            joined[part] = max(ours[part], theirs[part])
        elif part == "quantiles":
            joined[part] = tuple(sorted({*ours[part], *theirs[part]}))
        else:
            raise MergeError(f"the sketches differ in {part}; store both with the same measures")
    return joined
