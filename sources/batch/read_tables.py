"""Files of any format as a PCollection of Arrow tables."""

import contextlib
import dataclasses
import functools
import pickle
import weakref
from collections.abc import Container, Iterator, Sequence
from typing import Any, NamedTuple, Self

import apache_beam as beam
import pyarrow as pa
from apache_beam.io.filesystems import FileSystems
from apache_beam.utils.shared import Shared

from ...columns.tables import POSITION, READ_AGAIN, TableStream
from ...runtime.dead_letters import ErrorPolicy, OffersDeadLetters, Separated
from ...runtime.placement import Placement, count_cores, count_workers, is_cluster, placement
from ...sketches.core.sizing import check_integer
from ...sketches.tables.readings.reading import Reading
from ..aligning.scan import Scan
from ..datasets.dataset import Dataset, dataset_of
from ..datasets.first_rows import with_digits
from ..datasets.plan import Check, ReadPlan, make_plan
from ..errors import InputError
from ..formats.table_file import RECORD
from ..inputs.finding import Paths, as_paths, find_sources
from ..options import ReadOptions
from ..secrets import refuse_plain_secrets
from ..storage.streams import is_topic
from .absent_columns import check_absent_columns
from .splits import Progress, SplitReader, split_dataset

_INTEGERS = (pa.int8(), pa.int16(), pa.int32(), pa.int64(), pa.uint8(), pa.uint16(), pa.uint32())
_SCALARS = dict.fromkeys(_INTEGERS, int) | {pa.float64(): float, pa.bool_(): bool}
_MOST_THREADS = 8


class WithBadRows(NamedTuple):
    tables: beam.PCollection
    bad_rows: beam.PCollection


@dataclasses.dataclass(eq=False, repr=False)
class ReadTables(ReadOptions, OffersDeadLetters):
    """Reads files in parallel, as Arrow tables of a few megabytes each.

    The head of each file is read when the transform is applied, so that bad inputs and misspelt
    columns raise ``InputError`` then. Tables may differ in schema: a word among numbers makes
    its table's column a union.

    Example:
        pipeline | ReadTables("logs/*.csv.gz", columns=["user"]) | CountDistinct.Globally()

    Args:
        inputs: one or more files, folders, globs or URLs; a ``Dataset``, whose options hold; or a
            ``Scan``.
        columns: those to read, by name, dotted path or position from 1; by default, all.
        on_bad_rows: "stop", or "skip" to count them in the metric ``beamsketch/rejected_rows``.
            "salvage" also reads past damage that has taken an unknown number of rows.
        checks: functions that return each table, changed or not, or raise ``RowError``.
        split_size: how many bytes of a file are one unit of work; 0 never splits.
        threads: how many decode for each worker; on a lone local worker, one for each core.
        numbered: add the column ``POSITION``, an int64 that rises in the order of the rows.
        ordered: give one element, which transforms that need row order read for themselves.
        log_prefix: where workers write warnings and skipped rows, in a JSON Lines file a split.
        log_every_row: if False, one skipped row stands there for a ``count`` of them.
    """

    inputs: Paths | Dataset | Scan
    columns: Sequence[str] | str | None = None
    _: dataclasses.KW_ONLY
    on_bad_rows: str | None = None
    checks: Sequence[Check] = ()
    split_size: int | None = None
    threads: int | None = None
    numbered: bool = False
    ordered: bool = False
    log_prefix: str | None = None
    log_every_row: bool = True

    def __post_init__(self) -> None:
        self._use_defaults()
        if isinstance(scan := self.inputs, Scan):
            self.inputs, self.columns = scan.dataset, self.columns or scan.columns
            self.checks, self.types = [*scan.checks, *self.checks], {**scan.types, **self.types}
        super().__post_init__()
        beam.PTransform.__init__(self)
        if self.on_bad_rows not in (None, "stop", "skip", "salvage"):
            raise ValueError(
                f'on_bad_rows must be "stop", "skip" or "salvage", not {self.on_bad_rows!r}'
            )
        if self.columns is not None:
            one = isinstance(self.columns, (str, int))
            self.columns = [str(self.columns)] if one else list(map(str, self.columns))
        if not self.inputs or (self.columns is not None and not self.columns):
            raise ValueError("inputs and columns cannot be empty")
        check_integer("split_size", self.split_size or 0, 0)
        check_integer("threads", self.threads or 0, 0)
        self._with_bad_rows, self._shared = False, Shared()
        self.progress: Progress = self._shared.acquire(Progress)

    def with_bad_rows(self) -> Self:
        """Makes the output a pair ``(tables, bad_rows)``, the latter as ``{"error", "row"}``."""
        if self.ordered or self.on_bad_rows == "stop":
            raise ValueError('bad rows cannot be an output with ordered=True or on_bad_rows="stop"')
        self._with_bad_rows, self.on_bad_rows = True, self.on_bad_rows or "skip"
        return self

    def _separate(self, inputs: Any, policy: ErrorPolicy) -> Separated:
        tables, bad_rows = inputs | self.with_bad_rows()
        return Separated(
            tables, [tables], [bad_rows | "Letters" >> policy.of_unreadable(InputError)]
        )

    def readings(self) -> dict[str, Reading]:
        """Once it is applied: how each column is read, for ``SavedSketches.record``."""
        return with_digits(self._read_plan.readings(self.dataset), self.dataset)

    def expand(self, begin: Any) -> Any:
        runner, options = begin.pipeline.runner, begin.pipeline.options
        FileSystems.set_options(options)  # another pipeline may have been made since this one
        where, workers = placement(runner, options), count_workers(runner, options)
        local = where is Placement.THREADS
        threads = self.threads or (
            min(count_cores(), _MOST_THREADS) if local and workers == 1 else 1
        )
        dataset = self._open(begin.pipeline, remote=where is Placement.REMOTE)
        if is_cluster(runner, options):
            refuse_plain_secrets(dataset.options.kafka_settings)
        plan = self._read_plan = self._plan(dataset)
        pushdown = plan.row_filter.pushdown if plan.row_filter else None
        self.dataset = dataset
        self.splits = split_dataset(
            dataset, self.split_size, workers * threads, pushdown, self.progress.add
        )
        if (self.numbered or self.ordered) and dataset.has_database():
            pushdown = None  # an index would give the rows in another order
        topics = any(is_topic(file.source.path) for file in dataset.files)
        policy = self.on_bad_rows or ("skip" if topics else "stop")
        reader = SplitReader(
            self.splits,
            plan,
            policy,
            self.numbered,
            self.log_prefix,
            self._shared,
            local,
            self.log_every_row,
            pushdown,
        )
        start = begin | beam.Impulse()
        if self.ordered:
            stream = beam.Map(lambda _: TableStream(reader.tables))
            return start | "Stream" >> stream.with_output_types(object)
        # Numbered keys spread the work evenly and the same way each run; Reshuffle's are random.
        count = len(self.splits)
        tasks = count if threads == 1 else min(count, workers)
        kind = self._table_type(dataset)
        found = _read_splits(start, reader, tasks, threads, kind, self._with_bad_rows)
        tables = found.tables if self._with_bad_rows else found
        again = functools.partial(_read_splits, reader=reader, tasks=tasks, threads=threads)
        setattr(tables, READ_AGAIN, functools.partial(again, kind=kind, tagged=False))
        return WithBadRows(tables, found.bad_rows) if self._with_bad_rows else tables

    def _open(self, pipeline: beam.Pipeline, *, remote: bool) -> Dataset:
        inputs: Any = self.inputs
        options = {each.name: getattr(self, each.name) for each in dataclasses.fields(ReadOptions)}
        if isinstance(inputs, Dataset):
            if options != vars(ReadOptions(types=self.types, where=self.where)):
                raise ValueError("a Dataset has its options already; give them to open_dataset")
            return inputs.with_filter(self.where) if self.where else inputs
        weakref.finalize(pipeline, (copies := contextlib.ExitStack()).close)
        sources = find_sources(
            as_paths(inputs), copies, remote=remote, max_unpacked=self.max_unpacked
        )
        return dataset_of(sources, ReadOptions(**options), [*(self.columns or ()), *self.types])

    def _plan(self, dataset: Dataset) -> ReadPlan:
        names = {given: dataset.resolve(given) for given in self.columns or ()}
        for file in dataset.files:
            file.refuse_ambiguities(None if RECORD in names else [*names.values()] or None)
        filtered = dataset.where.columns if dataset.where and names else []
        check_absent_columns(dataset, list(dict.fromkeys([*names.values(), *filtered])))
        checks = list(self.checks)
        if list(names) != list(names.values()):
            checks.insert(0, functools.partial(_named_as_given, names))
        elif not names and len(dataset.files) > 1:
            checks.insert(0, functools.partial(_with_columns, dataset.columns))
        types = self.types if isinstance(self.inputs, Dataset) else None
        plan = make_plan(dataset, list(names.values()) or None, checks, types)
        return dataclasses.replace(plan, aliases=names).with_filter_of(dataset)

    def _table_type(self, dataset: Dataset) -> type:
        """A type hint that chooses our coder, and tells transforms the columns' names and types."""
        columns = self.columns or (None if dataset.open_ended else dataset.columns)
        known = (*columns, *([POSITION] if self.numbered else [])) if columns else None
        known, types = (None, {}) if self.checks else (known, _stored_types(dataset, self.types))
        hint = type("Table", (pa.Table,), {"known_columns": known, "column_types": types})
        beam.coders.registry.register_coder(hint, _TableCoder)
        return hint


ReadTables.__doc__ = f"{ReadTables.__doc__}".rstrip() + f"{ReadOptions.__doc__}".split("Args:")[-1]


def _stored_types(dataset: Dataset, retyped: Container[str] | None) -> dict[str, type]:
    """Returns the columns in which every file can hold only integers, floats or booleans."""
    files = dataset.files
    if not files or any(file.format == "sqlite" for file in files):  # whose types bind no value
        return {}
    return {
        name: _SCALARS[kind]
        for name, kind in files[0].stored_types.items()
        if kind in _SCALARS
        and name not in dataset.declared_types
        and name not in (retyped or ())
        and all(file.stored_types.get(name) == kind for file in files)
    }


def _read_splits(
    start: Any, reader: SplitReader, tasks: int, threads: int, kind: Any, tagged: bool
) -> Any:
    numbers = beam.FlatMap(lambda _: ((number, b"") for number in range(tasks)))
    spread = start | "Splits" >> numbers.with_output_types(tuple[int, bytes]) | beam.GroupByKey()
    read = beam.FlatMap(_read, reader, tasks, threads, tagged).with_output_types(kind)
    return spread | "Read" >> (read.with_outputs("bad_rows", main="tables") if tagged else read)


def _read(task: Any, reader: SplitReader, tasks: int, threads: int, tagged: bool) -> Iterator[Any]:
    numbers = range(task[0], len(reader.splits), tasks)
    for item in reader.read(numbers, threads if threads > 1 else 0):
        if isinstance(item, pa.Table):
            yield item
        elif tagged:
            yield from (beam.pvalue.TaggedOutput("bad_rows", row) for row in item)


def _named_as_given(names: dict[str, str], table: pa.Table) -> pa.Table:
    return pa.table({given: table[name] for given, name in names.items()})


def _with_columns(names: list[str], table: pa.Table) -> pa.Table:
    """A column that only other files have is null."""
    columns = dict(zip(table.schema.names, table.columns, strict=True))
    return pa.table(dict.fromkeys(names, pa.nulls(len(table))) | columns)


class _TableCoder(beam.coders.Coder):
    """Beam measures a sample of all elements, and left to itself would pickle them to do it."""

    def encode(self, value: pa.Table) -> bytes:
        return pickle.dumps(value)

    def decode(self, encoded: bytes) -> pa.Table:
        return pickle.loads(encoded)

    def estimate_size(self, value: pa.Table) -> int:
        return value.get_total_buffer_size()
