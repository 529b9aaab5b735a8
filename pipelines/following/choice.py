"""Whether a command follows its input, and by which means."""

import argparse
from collections.abc import Sequence

from ...transforms.core.combine_fn import SketchFn
from ..bad_rows import BadRows
from ..errors import DryRun, InputError
from ..reading.dataset import Dataset, Reading
from ..reading.pipes import LivePipe, open_pipes
from ..reading.table_file import TextFile
from ..running.launcher import Launcher
from ..running.placement import is_a
from ..topics.kafka import KafkaFile
from ..topics.kafka_source import ReadKafka
from ..topics.progress import Following
from ..topics.pubsub import ReadPubSub
from ..topics.records import TopicFile
from .cluster import ClusterWindows
from .live import Live
from .pipe_feed import PipeFeed
from .topic_feeds import KafkaFeed, PubSubFeed
from .windows import LocalWindows


def follow(
    dataset: Dataset,
    reading: Reading,
    options: argparse.Namespace,
    launcher: Launcher,
    bad_rows: BadRows,
    *,
    fn: SketchFn,
    keys: Sequence[str],
    time_column: str | None,
) -> Live:
    (file,), span, lateness = dataset.files, options.window, options.lateness or 0
    if not isinstance(file, TopicFile):
        pipe, log = open_pipes[file.source.path], bad_rows.faults(dataset).log(0)
        assert isinstance(pipe, LivePipe)
        assert isinstance(file, TextFile)
        lines = PipeFeed(
            pipe, file, reading, log, span=span, time_column=time_column, lateness=lateness
        )
        # A pipe has an end, so its output file can be written whole or not at all.
        whole = options.output not in (None, "-")
        return LocalWindows(lines, launcher, fn=fn, keys=keys, span=span, to_the_end=whole)

    assert time_column is not None
    log, kafka = bad_rows.as_they_come(), isinstance(file, KafkaFile)
    following = Following(file, reading, time_column, span, lateness, log.skipping)
    if launcher.in_process:
        if launcher.dry:
            raise DryRun
        from_end = options.from_end
        feed = KafkaFeed(following, log, from_end=from_end) if kafka else PubSubFeed(following, log)
        return LocalWindows(feed, launcher, fn=fn, keys=keys, span=span)

    able = ("PortableRunner" if kafka else "BundleBasedDirectRunner", "DataflowRunner")
    if not any(is_a(launcher.runner, name) for name in able):
        others = "Flink, Prism or Dataflow" if kafka else "Dataflow"
        raise InputError(
            f"{type(launcher.runner).__name__} cannot follow {file.source.name}; "
            f"use {others}, or no --runner"
        )
    read = ReadKafka._of(following, from_end=options.from_end) if kafka else ReadPubSub(following)
    return ClusterWindows(read, launcher, log, fn=fn, keys=keys)
