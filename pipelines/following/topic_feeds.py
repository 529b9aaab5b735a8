"""A Kafka topic or a Pub/Sub subscription, read in this process as rounds of tables."""

import time

import pyarrow as pa

from ..reading.faults import Log
from ..reading.pipes import now
from ..topics.kafka import KafkaFile
from ..topics.partitions import PartitionReader, first_positions, watermark
from ..topics.progress import Following, Progress, Taken
from ..topics.pubsub import PubSubFile, Subscriber
from .live import Recent
from .windows import Round

_REST, _PULL = 0.1, 2  # seconds


def _tables(taken: Taken, log: Log) -> list[pa.Table]:
    """Late rows go along, as here their window may still be open."""
    for record in taken.unreadable:
        log.reject(record["error"], record["row"])
    log.flush()
    return [*taken.rows, *(late.rows for late in taken.late)]


class KafkaFeed:
    def __init__(self, following: Following, log: Log, *, from_end: bool) -> None:
        assert isinstance(following.file, KafkaFile)
        self._positions = first_positions(following.file, from_end=from_end)
        self._reader, self.log = PartitionReader(following), log

    def close(self) -> None:
        self._reader.close()

    def read(self) -> Round:
        taken, self._positions, _ = self._reader.read(self._positions)
        return Round(_tables(taken, self.log), watermark(self._positions))


class PubSubFeed:
    def __init__(self, following: Following, log: Log) -> None:
        assert isinstance(following.file, PubSubFile)
        self._following, self._subscriber, self.log = following, Subscriber(following.file), log
        self._progress, self._delivered = Progress(), Recent()
        self._began, self._heard = now(), time.monotonic()

    def close(self) -> None:
        self._subscriber.close()

    def read(self) -> Round:
        following = self._following
        with self._subscriber.pulled(_PULL) as pulled:
            new = [row for row, name in enumerate(pulled.ids) if self._delivered.is_new(name)]
            progress = following.take(pulled.take(new), self._progress, taken := Taken())
            tables = _tables(taken, self.log)
        if pulled.ids:
            self._heard = time.monotonic()
            if pulled.times.min() >= self._began:  # no longer the backlog
                progress = following.caught_up(progress)
        else:
            progress = following.waited(progress, progress.latest, time.monotonic() - self._heard)
            time.sleep(_REST)
        self._progress = progress
        return Round(tables, progress.watermark)
