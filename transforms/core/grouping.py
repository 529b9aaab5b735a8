"""Grouping the rows of batches by key before the shuffle, so that only sketches cross it."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import apache_beam as beam
from apache_beam.utils.windowed_value import WindowedValue

from ...sketches import Sketch
from ...sketches.core.frame import Columns, Frame, Part, parts
from ...sketches.core.layouts import is_table
from .combine_fn import SketchFn
from .fields import field
from .keys import pack_key

# A bundle may never end, so everything held is capped.
_MOST_WAITING_BYTES = 64 << 20
_MOST_WAITING_ROWS = 1 << 22
_MOST_SKETCHES = 200_000
_ROWS_A_GROUP = 256
"""Visiting a group costs microseconds, so batches wait until groups average this many rows."""


@dataclasses.dataclass
class _Window:
    """What one window holds: batches not yet grouped, and a sketch for each key so far."""

    timestamp: Any
    waiting: list[Part] = dataclasses.field(default_factory=list)
    sketches: dict[bytes, Sketch] = dataclasses.field(default_factory=dict)


class SketchByKey(beam.DoFn):
    """Turns tables into ``(packed key, sketch)`` and single rows into ``(packed key, row)``."""

    def __init__(self, fn: SketchFn, by: Columns) -> None:
        super().__init__()
        self._fn, self._by = fn, by

    def start_bundle(self) -> None:
        self._windows: dict[Any, _Window] = {}
        self._waiting_rows = self._waiting_bytes = self._sketches = 0

    def process(
        self,
        element: Any,
        window: Any = beam.DoFn.WindowParam,
        timestamp: Any = beam.DoFn.TimestampParam,
    ) -> Iterator[Any]:
        if type(element) is dict or not is_table(element):
            yield pack_key(field(element, self._by)), element
            return
        for part in parts(element):
            held = self._windows.setdefault(window, _Window(timestamp))
            held.timestamp = min(held.timestamp, timestamp)
            held.waiting.append(part)
            self._waiting_rows += Frame([part]).size
            self._waiting_bytes += sum(column.nbytes for column in part.values())
            wanted = min(_ROWS_A_GROUP * self._sketches, _MOST_WAITING_ROWS)
            if self._waiting_rows >= wanted or self._waiting_bytes >= _MOST_WAITING_BYTES:
                yield from self._group()

    def finish_bundle(self) -> Iterator[WindowedValue]:
        yield from self._group()
        yield from self._release()

    def _group(self) -> Iterator[WindowedValue]:
        for held in self._windows.values():
            waiting, held.waiting = held.waiting, []
            for key, rows in Frame(waiting).groups(self._by) if waiting else ():
                sketch = held.sketches.get(key)
                if sketch is None:
                    if self._sketches >= _MOST_SKETCHES:
                        yield from self._release()
                    sketch = held.sketches[key] = self._fn.create_accumulator()
                    self._sketches += 1
                self._fn._add_frame(sketch, rows)
        self._waiting_rows = self._waiting_bytes = 0
        self._windows = {window: held for window, held in self._windows.items() if held.sketches}

    def _release(self) -> Iterator[WindowedValue]:
        for window, held in self._windows.items():
            while held.sketches:
                yield WindowedValue(held.sketches.popitem(), held.timestamp, (window,))
        self._sketches = 0


class SketchPairs(beam.DoFn):
    """Combines a bundle's ``(key, element)`` pairs, as Flink and Prism do only for bounded input.

    Without this they would keep every element of a stream until its window closed.
    """

    def __init__(self, fn: SketchFn) -> None:
        super().__init__()
        self._fn = fn

    def start_bundle(self) -> None:
        self._sketches: dict[tuple[Any, Any], Sketch] = {}

    def process(self, pair: tuple[Any, Any], window: Any = beam.DoFn.WindowParam) -> Iterator[Any]:
        key, element = pair
        if isinstance(element, Sketch):
            yield pair
            return
        sketch = self._sketches.get((window, key))
        if sketch is None:
            if len(self._sketches) >= _MOST_SKETCHES:
                yield from self.finish_bundle()
            sketch = self._sketches[window, key] = self._fn.create_accumulator()
        self._fn.add_input(sketch, element)

    def finish_bundle(self) -> Iterator[WindowedValue]:
        while self._sketches:
            (window, key), sketch = self._sketches.popitem()
            yield WindowedValue((key, sketch), window.max_timestamp(), (window,))
