"""A Pub/Sub subscription, read here by pulling or on a runner through Beam's own source."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import numpy as np
from apache_beam.transforms.window import GlobalWindows

from ..errors import InputError
from ..options import ReadOptions
from ..storage.streams import Source
from .messages import Records, TopicFile
from .topic_source import TAGS, InWindows, ReadTopic, TopicRows, outputs
from .watermarks import EventStream, Taken

_MOST_MESSAGES = 1000
_CLOSES_AT = "<closes at>"


class PubSubFile(TopicFile):
    """Nothing is looked at beforehand, as that would take messages from the subscription."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        if not (found := re.fullmatch(r"pubsub://([^/]+)/([^/]+)", source.path)):
            raise InputError(f"{source.name}: name it as pubsub://project/subscription")
        self.subscription = "projects/{}/subscriptions/{}".format(*found.groups())
        super().__init__(source, [], options)


def _records(messages: Iterable[Any]) -> Records:
    listed = list(messages)
    times = np.array([round(each.publish_time.timestamp() * 10**6) for each in listed], np.int64)
    ids = [each.message_id for each in listed]
    return Records([each.data or b"" for each in listed], times, ids, "message")


def _client_library(file: PubSubFile) -> Any:
    try:
        from google.cloud import pubsub_v1
    except ImportError as lack:
        raise InputError(
            f'{file.source.name}: Pub/Sub needs an extra, as with pip install "beamsketch[gcp]"'
        ) from lack
    return pubsub_v1


class Subscriber:
    def __init__(self, file: PubSubFile) -> None:
        self._file, library = file, _client_library(file)
        with self._explaining():
            self._client = library.SubscriberClient()

    def close(self) -> None:
        self._client.close()

    @contextlib.contextmanager
    def pulled(self, seconds: float) -> Iterator[Records]:
        """The messages are acknowledged only if the block ends well."""
        from google.api_core.exceptions import DeadlineExceeded

        name, received = self._file.subscription, []
        with self._explaining(), contextlib.suppress(DeadlineExceeded):
            asked = {"subscription": name, "max_messages": _MOST_MESSAGES}
            received = self._client.pull(asked, timeout=seconds).received_messages
        yield _records(each.message for each in received)
        if received:
            with self._explaining():
                self._client.acknowledge(subscription=name, ack_ids=[m.ack_id for m in received])

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        from google.api_core.exceptions import GoogleAPIError
        from google.auth.exceptions import GoogleAuthError

        try:
            yield
        except (GoogleAPIError, GoogleAuthError) as error:
            raise InputError(f"{self._file.source.name}: {error}") from error


class ReadPubSub(ReadTopic):
    """Streams ``pubsub://project/subscription``, with the arguments and outputs of ``ReadKafka``.

    The runner's watermark tells when messages were published, and not their rows' times. So a row
    is late if it was published ``lateness`` or more after its window ended, and Beam's windows
    are those of the rows, moved on by ``lateness``.

    Example:
        rows, late, unreadable = pipeline | ReadPubSub("pubsub://shop/events", ["user"], window=60)

    Args:
        url, columns, window, time_column, lateness, checks, on_bad_rows: as for ``ReadKafka``.
        from_end, settings: have no effect, as a subscription keeps its own position.
    """

    _file_type, _example = PubSubFile, "pubsub://project/subscription"

    def expand(self, begin: Any) -> TopicRows:
        from apache_beam.io.gcp.pubsub import ReadFromPubSub

        stream = self._stream
        assert isinstance(stream.file, PubSubFile)
        _client_library(stream.file)
        source = ReadFromPubSub(subscription=stream.file.subscription, with_attributes=True)
        found = begin | source | beam.ParDo(_Parse(stream)).with_outputs(*TAGS, main="rows")
        rows = (
            found.rows
            | "Move" >> beam.Map(_with_closing_time, stream).with_output_types(Any)
            | "Windows" >> InWindows(_CLOSES_AT, stream.span, stream.lateness)
            | "Drop" >> beam.Map(lambda table: table.drop_columns([_CLOSES_AT]))
        )
        return TopicRows(rows, found.late, found.unreadable)


def _with_closing_time(rows: Any, stream: EventStream) -> Any:
    span = stream.span
    last = (stream.times(rows) // span + 1) * span + stream.lateness - 1000
    return rows.append_column(_CLOSES_AT, [last.astype("M8[us]")])


class _Parse(beam.DoFn):
    def __init__(self, stream: EventStream) -> None:
        super().__init__()
        self._stream = stream

    def start_bundle(self) -> None:
        self._held: list[Any] = []

    def process(self, message: Any, timestamp: Any = beam.DoFn.TimestampParam) -> Iterator[Any]:
        self._held.append((message, timestamp))
        if len(self._held) >= _MOST_MESSAGES:
            yield from self.finish_bundle()

    def finish_bundle(self) -> Iterator[Any]:
        held, self._held = self._held, []
        stream, records, taken = self._stream, _records(each for each, _ in held), Taken()
        for rows, kept in stream.parse(records, taken):
            taken.add(rows, stream.times(rows) < stream.closed_by(kept.times), kept)
        earliest = min((timestamp for _, timestamp in held), default=None)
        yield from outputs(taken, lambda value: GlobalWindows.windowed_value(value, earliest))
