"""What every command's pipeline does alike: open the inputs, group, run, and report."""

import argparse
import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from ..sketches.core.values import sort_key
from .errors import InputError, checking_parameters
from .launch import Build, Launcher
from .output.files import check_output
from .output.report import Report, deliver
from .output.text import warn
from .reading import times
from .reading.dataset import Dataset, Prepare, single_array
from .reading.formats import open_table
from .reading.inputs import find_sources
from .reading.table_file import NULL_SPELLINGS, Hints, Range, TableFile
from .reading.transform import ReadTables

WINDOW = "<window>"
"""The column added to hold the start of each row's window, which is then one more key."""


class Group(NamedTuple):
    labels: dict[str, Any]
    """``key`` and ``window`` as they go into each record; empty when nothing is grouped."""
    result: Any


class Job:
    def __init__(self, options: argparse.Namespace, cleanup: contextlib.ExitStack) -> None:
        self.options, self._cleanup = options, cleanup
        self.launcher = Launcher(options.beam_arguments)
        self._window: int = getattr(options, "window", None) or 0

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
        options = self.options
        sources = find_sources(inputs, self._cleanup, allow_pipes=once and self.launcher.in_process)
        check_output(options.output, [source.path for source in sources])
        nulls = NULL_SPELLINGS if options.null is None else tuple(options.null)
        hints = Hints(options.format, options.delimiter, options.header, nulls)
        given = [getattr(options, flag, None) or [] for flag in ("column", "by", "key")]
        named = [name for names in given for name in ([names] if isinstance(names, str) else names)]
        return Dataset([open_table(source, hints, named) for source in sources], types, nulls)

    def resolve(self, columns: Sequence[str]) -> list[str]:
        """The names of columns that the user gave by name or position, without repeats."""
        return list(dict.fromkeys(map(self.dataset.resolve, columns)))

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
        for column, files in dataset.lacking(dataset.columns if columns is None else columns):
            others = f" and {len(files) - 1} more" if len(files) > 1 else ""
            warn(f'column "{column}" is not in {files[0].source.name}{others}, so it is null there')
        reading = dataset.reading(columns, steps, types)
        return ReadTables(self.splits(dataset), reading, self.launcher.run_id, numbered=numbered)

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
    ) -> list[Group]:
        """Puts a question, such as ``Profile``, to each group that --by and --window make.

        ``arguments`` are the transform's, and ``columns`` those it reads. Groups come back in
        order of window, then of key.
        """
        keys, extra, types = list(self.by), list(self.by), {}
        if time_column := self._time_column():
            keys.append(WINDOW)
            extra.append(time_column)
            types[time_column] = "time"
            steps = [*steps, functools.partial(_add_window, time_column, self._window)]
        with checking_parameters():
            ask = question.PerKey(by=keys, **arguments) if keys else question.Globally(**arguments)
        read = self.read(None if columns is None else [*columns, *extra], steps, types=types)
        return self.groups(self.collect(lambda pipeline: pipeline | read | ask), keyed=bool(keys))

    def groups(self, results: list[Any], *, keyed: bool) -> list[Group]:
        """Sorts and labels results, which if ``keyed`` are ``(tuple of keys, result)``."""
        if not keyed:
            return [Group({}, result) for result in results]
        shift = len(self.by)
        results.sort(
            key=lambda pair: [sort_key(part) for part in pair[0][shift:] + pair[0][:shift]]
        )
        return [Group(self._labels(key), result) for key, result in results]

    def _time_column(self) -> str | None:
        name = getattr(self.options, "time_column", None)
        if self._window and not name:
            raise InputError("--window needs --time-column, to say which column has the time")
        if name and not self._window:
            raise InputError("--time-column needs --window, such as --window 1h")
        return name and self.dataset.resolve(name)

    def _labels(self, key: tuple[Any, ...]) -> dict[str, Any]:
        labels: dict[str, Any] = {}
        if self.by:
            labels["key"] = key[0] if len(self.by) == 1 else list(key[: len(self.by)])
        if self._window and key[-1] is None:
            labels["window"] = None  # the rows that have no time
        elif self._window:
            start, end = times.as_datetime(key[-1]), times.as_datetime(key[-1] + self._window)
            labels["window"] = {"start": start, "end": end}
        return labels


def job(run: Callable[[Job], Report]) -> Callable[[argparse.Namespace], int]:
    """Makes a command's entry point of a function that computes its report."""

    @functools.wraps(run)
    def entry_point(options: argparse.Namespace) -> int:
        with contextlib.ExitStack() as cleanup:
            running = Job(options, cleanup)
            report = run(running)
            by = running.by if getattr(options, "by", None) else []
            deliver(report, options.output, as_json=options.json, key_heading=", ".join(by))
            return report.exit_code

    return entry_point


def _add_window(time_column: str, span: int, table: pa.Table) -> pa.Table:
    return table.append_column(WINDOW, times.floor_times(single_array(table[time_column]), span))
