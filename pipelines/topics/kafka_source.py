"""A Kafka topic as an unbounded PCollection of Arrow tables.

This is a splittable DoFn of our own because Beam's connector needs Java, sends records one by one,
and on a replay can let its watermark pass records that it has yet to send.
"""

import datetime as dt
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import apache_beam as beam
from apache_beam.io import iobase
from apache_beam.io.watermark_estimators import ManualWatermarkEstimator
from apache_beam.metrics import Metrics
from apache_beam.transforms.window import FixedWindows, TimestampedValue
from apache_beam.utils.timestamp import Duration, Timestamp

from ...sketches.core.event_time import microseconds
from ...transforms.window_batches import WindowBatches
from ..reading.dataset import Dataset
from ..reading.streams import Source
from ..reading.table_file import Hints
from ..reading.times import RECORD_TIME, refusing_untimed
from ..running.placement import is_a
from .kafka import KafkaFile
from .partitions import PartitionReader, Positions, first_positions, watermark
from .progress import Following, Taken

_TURN = 2
"""For how many seconds some partitions may keep a worker."""
_COUNTERS = [Metrics.counter("beamsketch", name) for name in ("late_rows", "rejected_rows")]


class TopicRows(NamedTuple):
    rows: beam.PCollection
    """Arrow tables, in fixed windows."""
    late: beam.PCollection
    """``(table, places)`` for the rows whose window had closed: where each row is in the topic."""
    unreadable: beam.PCollection
    """A dict for each record that is not a row: its ``place``, the ``error``, and the ``row``."""


class ReadKafka(beam.PTransform):
    """Follows a topic of JSON objects or lines, and gives ``(rows, late, unreadable)``.

    Each record is in exactly one of the three. The broker is asked for the partitions when this is
    made, and no record that it holds by then is late.

    On Flink with checkpoints, run with ``--finish_bundle_before_checkpointing``. Without it, a
    checkpoint in the job's first second can keep the job from ever reading.

    Args:
        url: ``kafka://host:port/topic``; more brokers go after commas.
        columns: the fields to read, nested ones by their dotted path; or ``["line"]``.
        window: the length of the fixed windows, in seconds or as a timedelta.
        time_column: the field that has each row's time; by default it is the record's timestamp.
        lateness: how long a window waits for rows that are out of order.
        from_end: whether to pass over the records that are there already.
        settings: for librdkafka, such as ``security.protocol``.
    """

    def __init__(
        self,
        url: str,
        columns: Sequence[str],
        *,
        window: float | dt.timedelta,
        time_column: str | None = None,
        lateness: float | dt.timedelta = 0,
        from_end: bool = False,
        settings: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__()
        span = microseconds("window", window)
        waiting = microseconds("lateness", lateness) if lateness else 0
        hints = Hints(kafka=tuple((settings or {}).items()))
        file = KafkaFile(Source(url, url, None), hints)
        file.stamped = time_column is None
        dataset = Dataset([file], (), hints)
        names = [columns] if isinstance(columns, str) else columns
        timed = dataset.resolve(time_column) if time_column else RECORD_TIME
        wanted = [*map(dataset.resolve, names), timed]
        reading = dataset.reading(wanted, [refusing_untimed(timed)], {timed: "time"})
        self._following, self._from_end = Following(file, reading, timed, span, waiting), from_end

    @classmethod
    def _of(cls, following: Following, *, from_end: bool) -> Self:
        read = cls.__new__(cls)
        beam.PTransform.__init__(read)
        read._following, read._from_end = following, from_end
        return read

    def display_data(self) -> dict[str, Any]:
        return {"topic": self._following.file.source.name}

    def expand(self, begin: Any) -> TopicRows:
        following = self._following
        assert isinstance(following.file, KafkaFile)
        positions = first_positions(following.file, from_end=self._from_end)
        # Prism takes the watermark from whichever bundle ended last, and so would drop the rows of
        # a partition that lags. Unless the runner is known to do better, one reader has them all.
        runner = begin.pipeline.runner
        apart = is_a(runner, "FlinkRunner") or is_a(runner, "DataflowRunner")
        readers = [(position,) for position in positions] if apart else [positions]
        found = (
            begin
            | beam.Impulse()
            | "Partitions" >> beam.FlatMap(lambda _: readers).with_output_types(object)
            | "Read" >> beam.ParDo(_Follow(following)).with_outputs(*TAGS, main="rows")
        )
        windows = FixedWindows(Duration(micros=following.span))
        rows = found.rows | WindowBatches(following.time_column, windows)
        return TopicRows(rows, found.late, found.unreadable)


TAGS = TopicRows._fields[1:]


def outputs(taken: Taken, stamp: Any) -> Iterator[Any]:
    """Each part of ``taken`` as ``stamp`` makes it, under its tag."""
    _COUNTERS[0].inc(sum(len(late.places) for late in taken.late))
    _COUNTERS[1].inc(len(taken.unreadable))
    yield from map(stamp, taken.rows)
    yield from (beam.pvalue.TaggedOutput("late", stamp(tuple(each))) for each in taken.late)
    yield from (beam.pvalue.TaggedOutput("unreadable", stamp(each)) for each in taken.unreadable)


class _Tracker(iobase.RestrictionTracker):
    """A restriction is the positions to go on from, or None when there is nothing more to do."""

    def __init__(self, position: Positions | None) -> None:
        self._position = position

    def current_restriction(self) -> Positions | None:
        return self._position

    def try_claim(self, position: Positions) -> bool:
        if self._position is not None:
            self._position = position
        return self._position is not None

    def try_split(self, fraction_of_remainder: float) -> tuple[None, Positions] | None:
        """A partition has one order, so it can be paused but not shared."""
        if fraction_of_remainder or self._position is None:
            return None
        rest, self._position = self._position, None
        return None, rest

    def current_progress(self) -> Any:
        return iobase.RestrictionProgress(completed=0, remaining=1)

    def check_done(self) -> None:
        if self._position is not None:
            raise ValueError(f"a partition has no end, but was left at {self._position}")

    def is_bounded(self) -> bool:
        return False


class _Restrictions(beam.transforms.core.RestrictionProvider):
    def initial_restriction(self, position: Positions) -> Positions:
        return position

    def create_tracker(self, position: Positions | None) -> _Tracker:
        return _Tracker(position)

    def restriction_coder(self) -> beam.coders.Coder:
        return beam.coders.PickleCoder()

    def restriction_size(self, _: Positions, position: Positions | None) -> int:
        return int(position is not None)


class _Follow(beam.DoFn):
    def __init__(self, following: Following) -> None:
        super().__init__()
        self._following = following

    def setup(self) -> None:
        self._reader = PartitionReader(self._following)

    def teardown(self) -> None:
        self._reader.close()

    @beam.DoFn.unbounded_per_element()
    def process(
        self,
        _: Any,
        tracker: Any = beam.DoFn.RestrictionParam(_Restrictions()),  # noqa: B008
        estimator: Any = beam.DoFn.WatermarkEstimatorParam(  # noqa: B008
            ManualWatermarkEstimator.default_provider()  # noqa: B008
        ),
    ) -> Iterator[Any]:
        positions, deadline = tracker.current_restriction(), time.monotonic() + _TURN
        while positions is not None:
            taken, reached, moved = self._reader.read(positions)
            if not tracker.try_claim(reached):
                return
            held = _timestamp(watermark(positions))
            yield from outputs(taken, lambda value, held=held: TimestampedValue(value, held))
            positions = reached
            estimator.set_watermark(_timestamp(watermark(positions)))
            if not moved or time.monotonic() > deadline:
                tracker.defer_remainder()
                return


def _timestamp(micros: int) -> Timestamp:
    """No watermark yet becomes a time before every row, but within what runners can hold."""
    return Timestamp(micros=max(micros, -(2**57)))
