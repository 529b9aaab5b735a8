"""What every command's pipeline does alike: open the inputs, group, run, and report."""

import argparse
import contextlib
import functools
import itertools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import pyarrow as pa

from ..sketches import Sketch
from ..sketches.core.values import sort_key
from ..transforms.core import combine
from .bad_rows import BadRows
from .errors import INTERRUPTED, InputError, checking_parameters
from .following.live import Live
from .output.files import Series, check_output
from .output.report import Report, check_report, deliver
from .output.text import warn
from .reading import times
from .reading.dataset import Dataset, Prepare, single_array
from .reading.formats import open_table
from .reading.inputs import find_sources
from .reading.pipes import LivePipe, open_pipes
from .reading.streams import Source, is_url
from .reading.table_file import NULL_SPELLINGS, Hints, Range, TableFile, TextFile
from .reading.times import WINDOW
from .reading.transform import ReadTables
from .running.launcher import Build, Launcher
from .saving import save
from .topics.records import TopicFile

_OPENED_AT_ONCE = 32
_FLAGS_THAT_NAME_COLUMNS = ("column", "by", "key", "weight", "time_column", "source", "target")


class Group(NamedTuple):
    labels: dict[str, Any]
    """``key`` and ``window`` as they go into each record; empty when nothing is grouped."""
    result: Any


class Job:
    def __init__(self, options: argparse.Namespace, cleanup: contextlib.ExitStack) -> None:
        self.options, self._cleanup = options, cleanup
        if "writes_rows" not in options:
            check_report(options.output)
        self.launcher = Launcher(options.beam_arguments)
        self._window: int = getattr(options, "window", None) or 0
        self.saves = bool(getattr(options, "save", None))
        self.live: Live | None = None
        """Set if the input is followed. The command then runs again for each closing window."""
        self.bad_rows = BadRows(options, lambda: cleanup.enter_context(self.launcher.scratch()))

    @functools.cached_property
    def dataset(self) -> Dataset:
        """The command's inputs."""
        return self.open(self.options.inputs, self.options.type)

    @functools.cached_property
    def by(self) -> list[str]:
        return self.resolve(getattr(self.options, "by", []))

    def open(
        self, inputs: Sequence[str], types: Sequence[tuple[str, str]] = (), *, once: bool = True
    ) -> Dataset:
        """Reads the heads of some inputs. Unless they will be read ``once``, pipes are copied."""
        live = bool(self._window) and not self.saves
        return self.dataset_of(self.sources(inputs, once=once, live=live), types)

    def dataset_of(self, sources: list[Source], types: Sequence[tuple[str, str]] = ()) -> Dataset:
        options = self.options
        hints = _hints(options)
        given = [getattr(options, flag, None) or [] for flag in _FLAGS_THAT_NAME_COLUMNS]
        named = [name for names in given for name in ([names] if isinstance(names, str) else names)]
        opening = functools.partial(open_table, hints=hints, named_columns=named)
        with ThreadPoolExecutor(_OPENED_AT_ONCE) as threads:  # a bucket is slow to answer
            far = len(sources) > 1 and all(is_url(source.path) for source in sources)
            files = list((threads.map if far else map)(opening, sources))
        for message in [f"{file.source.name}: {w}" for file in files for w in file.warnings][:3]:
            warn(message)
        return Dataset(files, types, hints)

    def sources(
        self,
        inputs: Sequence[str],
        *,
        once: bool = True,
        live: bool = False,
        here: bool = False,
    ) -> list[Source]:
        """The inputs' files, for the workers or to be read ``here``. No output may replace one."""
        pipes, remote = once and self.launcher.in_process, self.launcher.remote and not here
        sources = find_sources(inputs, self._cleanup, allow_pipes=pipes, live=live, remote=remote)
        if any(source.path.startswith("kafka://") for source in sources):
            self.launcher.also_needed.add("confluent-kafka")
        taken = [source.path for source in sources]
        for flag in ("output", "rejects", "save"):
            if path := getattr(self.options, flag, None):
                check_output(path, taken, f"--{flag}")
                taken.append(path)
        return sources

    def resolve(self, columns: Sequence[str]) -> list[str]:
        """The names of columns that the user gave by name or position, without repeats."""
        return list(dict.fromkeys(self.dataset.resolve(name) for name in columns))

    def read(
        self,
        columns: Sequence[str] | None,
        steps: Sequence[Prepare] = (),
        dataset: Dataset | None = None,
        types: dict[str, str] | None = None,
        *,
        numbered: bool = False,
    ) -> ReadTables:
        """The transform that reads these columns, or all if None, as Arrow tables."""
        dataset = dataset or self.dataset
        for flag in ("follow", "from_end"):
            if getattr(self.options, flag, None):
                raise InputError(
                    f"--{flag.replace('_', '-')} needs one topic as the input, and a command that "
                    "answers for each --window, such as distinct, top or profile, without --save"
                )
        for column, files in dataset.lacking(dataset.columns if columns is None else columns):
            others = f" and {len(files) - 1} more" if len(files) > 1 else ""
            warn(f'column "{column}" is not in {files[0].source.name}{others}, so it is null there')
        reading = dataset.reading(columns, steps, types)
        return ReadTables(
            self.splits(dataset),
            reading,
            self.launcher.run_id,
            self.bad_rows.faults(dataset),
            numbered=numbered,
        )

    def splits(self, dataset: Dataset | None = None) -> list[tuple[TableFile, Range]]:
        return (dataset or self.dataset).splits(self.options.split_size, self.launcher.workers)

    def collect(self, build: Build) -> list[Any]:
        return self.launcher.collect(build, self.dataset.size)

    def summarise(
        self,
        question: Any,
        arguments: dict[str, Any],
        columns: Sequence[str] | None,
        steps: Sequence[Prepare] = (),
        saved: dict[str, Any] | None = None,
    ) -> list[Group]:
        """Puts a question, such as ``Profile``, to each group that --by and --window make.

        ``arguments`` are the transform's, and ``columns`` those it reads. Groups come back in
        order of window, then of key. ``saved`` are further arguments of ``saving.save``.
        """
        if self.live is None:
            keys, extra, types = [*self.by, WINDOW] if self._window else self.by, self.by, {}
            with checking_parameters():
                ask = (
                    question.PerKey(by=keys, **arguments)
                    if keys
                    else question.Globally(**arguments)
                )
            follows = isinstance(ask, combine.PerKey) and self._follows()
            if time_column := self._time_column(needed=not follows):
                extra, types = [*extra, time_column], {time_column: "time"}
                steps = [*steps, functools.partial(_add_window, time_column, self._window)]
                if follows and self._topics():
                    steps.append(times.refusing_untimed(time_column))
            columns = None if columns is None else [*columns, *extra]
            if not follows:
                read = self.read(columns, steps, types=types)
                saved = {"column": arguments.get("column"), **(saved or {})}
                return self.ask(read, ask, keyed=bool(keys), saved=saved)
            from .following.choice import follow  # spares every other job the imports

            self.live = follow(
                self.dataset,
                self.dataset.reading(columns, steps, types),
                self.options,
                self.launcher,
                self.bad_rows,
                fn=ask._fn,
                keys=keys,
                time_column=time_column,
            )
            self._cleanup.enter_context(self.live.running())
        closed = self.live.wait()
        groups = self.groups([(key, rest) for key, *rest in closed], keyed=True)
        return [Group(labels | marks, result) for labels, (result, marks) in groups]

    def ask(self, read: Any, ask: Any, *, keyed: bool, saved: dict[str, Any]) -> list[Group]:
        """Runs ``read | ask``. With --save the sketches come back, and are asked here."""
        if not self.saves:
            return self.groups(self.collect(lambda pipeline: pipeline | read | ask), keyed=keyed)
        fn = ask._fn
        ask._fn = fn._giving_sketches()
        stored = self.collect(lambda pipeline: pipeline | read | ask)
        pairs = stored if keyed else [((), data) for data in stored]
        found = [(key, Sketch.from_bytes(data)) for key, data in pairs]
        save(self.options, self.by, found, **saved)
        answers = [(key, fn.extract_output(sketch)) for key, sketch in found]
        return self.groups(answers if keyed else [answers[0][1]], keyed=keyed)

    def groups(self, results: list[Any], *, keyed: bool) -> list[Group]:
        """Sorts and labels results, which if ``keyed`` are ``(tuple of keys, result)``."""
        if not keyed:
            return [Group({}, result) for result in results]
        shift = len(self.by)
        results.sort(key=lambda pair: _order(pair[0][shift:] + pair[0][:shift]))
        return [Group(group_labels(key, shift, self._window), result) for key, result in results]

    def record_times(self) -> str | None:
        """If every input is a topic, gives the rows a column of their records' timestamps."""
        if self._topics() != self.dataset.files:
            return None
        for topic in self._topics():
            topic.stamped = True
        return times.RECORD_TIME

    def _topics(self) -> list[TopicFile]:
        return [file for file in self.dataset.files if isinstance(file, TopicFile)]

    def _follows(self) -> bool:
        if not self._window or self.saves or len(self.dataset.files) > 1:
            return False
        if self._topics():
            return self.options.follow is not False
        (file,) = self.dataset.files
        pipe = open_pipes.get(file.source.path)
        return isinstance(pipe, LivePipe) and isinstance(file, TextFile) and file.source.as_stored

    def _time_column(self, *, needed: bool) -> str | None:
        name = getattr(self.options, "time_column", None)
        if self._window and not name and (stamps := self.record_times()):
            return stamps
        if self._window and needed and not name and self.dataset.columns:
            raise InputError("--window needs --time-column, to say which column has the time")
        return name and self.dataset.resolve(name)


def _order(key: tuple[Any, ...]) -> tuple[Any, ...]:
    """Flat, since nested tuples are several times slower to compare."""
    return sum(map(sort_key, key), ())


def group_labels(key: tuple[Any, ...], parts: int, window: int) -> dict[str, Any]:
    """From a key with ``parts`` values of --by, and then, with a ``window``, its start."""
    labels: dict[str, Any] = {}
    if parts:
        labels["key"] = key[0] if parts == 1 else list(key[:parts])
    if window and key[-1] is None:
        labels["window"] = None  # the rows that have no time
    elif window:
        start, end = times.as_datetime(key[-1]), times.as_datetime(key[-1] + window)
        labels["window"] = {"start": start, "end": end}
    return labels


def job(run: Callable[[Job], Report]) -> Callable[[argparse.Namespace], int]:
    """Makes a command's entry point of a function that computes its report."""

    @functools.wraps(run)
    def entry_point(options: argparse.Namespace) -> int:
        with contextlib.ExitStack() as cleanup:
            running = Job(options, cleanup)
            afresh = not getattr(options, "from_end", False)
            series = options.output not in (None, "-") and Series(options.output, afresh=afresh)
            for number in itertools.count():
                report, live = run(running), running.live
                report = running.bad_rows.account(report, live)
                by = ", ".join(running.by) or "key"
                endless = live is not None and live.log.endless
                if number and report.records and not (options.json or series):
                    print()
                if report.records or not (number or endless):
                    deliver(
                        report,
                        series if endless and series else options.output,
                        as_json=options.json,
                        key_heading=by,
                        title=options.title,
                    )
                if live is None or live.ended:
                    break
            return INTERRUPTED if live and live.interrupted else report.exit_code

    return entry_point


def _hints(options: argparse.Namespace) -> Hints:
    """A command that lacks one of the reading flags gets its default."""
    names = ("format", "delimiter", "header", "encoding", "skip_rows", "decimal", "day_first")
    return Hints(
        **{name: getattr(options, name, None) for name in names},
        nulls=NULL_SPELLINGS if options.null is None else tuple(options.null),
        edges="expects_edges" in options,
        exact=bool(getattr(options, "exact_fields", False)),
        kafka=tuple(getattr(options, "kafka", ())),
    )


def _add_window(time_column: str, span: int, table: pa.Table) -> pa.Table:
    return table.append_column(WINDOW, times.floor_times(single_array(table[time_column]), span))
