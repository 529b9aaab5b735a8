"""`sample` and `repeats`."""

import functools
import math
from collections.abc import Iterable

import apache_beam as beam
import numpy as np
import pyarrow as pa

from ...sketches import RepeatSample
from ...sketches.core.arrays import Floats
from ...sketches.core.layouts import as_batch
from ...sketches.core.tables import keep_rows
from ...sketches.sampling._draws import lots
from ...sketches.sampling.lots import exponentials, salt
from ...sketches.sampling.reservoir import check_size, checked_weights, first_refused_weight
from ...transforms import RepeatFraction, SampleByKey
from ..errors import InputError, RowError, checking_parameters
from ..job import Job, job
from ..output.report import Report
from ..rows import POSITION, read_rows, write_rows
from .each_column import one_or_all


@job
def sample(job: Job) -> Report:
    return _by_fraction(job) if job.options.size is None else _by_size(job)


@job
def repeats(job: Job) -> Report:
    options = job.options
    keys, columns = job.resolve(options.key), job.resolve(options.column)
    if not columns:
        others = [name for name in job.dataset.columns if name not in (*keys, *job.by)]
        if len(others) != 1:
            raise InputError("say which column has the values, with --column")
        columns = others
    arguments = {
        name: vars(options)[name] for name in ("fraction", "capacity", "confidence", "seed")
    }
    arguments |= {
        "key": one_or_all(keys) if keys else None,
        "column": one_or_all(columns),
        "output": "sketch",
    }
    records = []
    for labels, stored in job.summarise(RepeatFraction, arguments, [*keys, *columns]):
        found = RepeatSample.from_bytes(stored)
        records.append(
            {**labels, "rows": found.rows, "nulls": found.nulls, "fraction": found.estimate()}
        )
    return Report(records)


def _by_fraction(job: Job) -> Report:
    keys = job.resolve(job.options.key)
    with checking_parameters():
        key = one_or_all(keys) if keys else POSITION
        keep = SampleByKey(job.options.fraction, key=key, seed=job.options.seed)
    read = read_rows(job, keys)
    return write_rows(job, lambda pipeline: pipeline | read | keep)


def _by_size(job: Job) -> Report:
    options = job.options
    weight = None if options.weight is None else job.dataset.resolve(options.weight)
    with checking_parameters():
        draw = _DrawRows(check_size(options.size), weight, salt(options.seed, "rows"))
    if weight is None:
        read = read_rows(job, [])
    else:
        read = read_rows(job, [weight], [functools.partial(_check_weights, weight)])

    def build(pipeline: beam.Pipeline) -> beam.PCollection:
        drawn = pipeline | read | beam.CombineGlobally(draw).without_defaults()
        return drawn | "Tables" >> beam.FlatMap(lambda found: found).with_output_types(object)

    return write_rows(job, build)


def _check_weights(name: str, table: pa.Table) -> pa.Table:
    weights = as_batch(table[name])
    if (row := first_refused_weight(weights)) is not None:
        try:
            checked_weights(weights, weights.size)
        except (TypeError, ValueError) as refusal:
            raise RowError(row, f'column "{name}": {refusal}') from refusal
    return table


class _Candidates:
    """Rows that may be among the ``size`` with the smallest keys; at most twice as many wait."""

    def __init__(self, size: int) -> None:
        self.size, self.bar, self.held, self.unweighted = size, math.inf, 0, 0
        self.parts: list[tuple[Floats, pa.Table]] = []

    def offer(self, keys: Floats, table: pa.Table) -> None:
        self._lower_bar(keys[keys < self.bar])
        self._hold(keys, table)
        if self.held > 2 * self.size:
            self.trim()

    def trim(self) -> None:
        if self.held > self.size:
            parts, self.parts, self.held = self.parts, [], 0
            self._lower_bar(np.concatenate([keys for keys, _ in parts]))
            for keys, table in parts:
                self._hold(keys, table)

    def _lower_bar(self, keys: Floats) -> None:
        if len(keys) > self.size:
            self.bar = min(self.bar, float(np.partition(keys, self.size)[self.size]))

    def _hold(self, keys: Floats, table: pa.Table) -> None:
        kept = keys < self.bar
        if count := int(np.count_nonzero(kept)):
            self.parts.append((keys, table) if kept.all() else (keys[kept], keep_rows(table, kept)))
            self.held += count


class _DrawRows(beam.CombineFn):
    """The sample that a ``Reservoir`` draws, left as Arrow rows so that they are written unchanged.

    Each row's key comes from its position, so it does not matter which worker reads it.
    """

    def __init__(self, size: int, weight: str | None, salt: int) -> None:
        super().__init__()
        self._size, self._weight, self._salt = size, weight, salt

    def create_accumulator(self) -> _Candidates:
        return _Candidates(self._size)

    def add_input(self, candidates: _Candidates, table: pa.Table) -> _Candidates:
        drawn = lots(table[POSITION].to_numpy().view(np.uint64), self._salt)
        if self._weight is None:
            keys = drawn.astype(float)
        else:
            weights = as_batch(table[self._weight]).numbers
            candidates.unweighted += int(np.count_nonzero(np.isnan(weights)))
            # Logarithms cannot overflow. Weights of 0 and null give keys that never pass the bar.
            with np.errstate(divide="ignore", invalid="ignore"):
                keys = np.log(exponentials(drawn)) - np.log(weights)
        candidates.offer(keys, table)
        return candidates

    def compact(self, candidates: _Candidates) -> _Candidates:
        candidates.trim()
        return candidates

    def merge_accumulators(self, accumulators: Iterable[_Candidates]) -> _Candidates:
        merged = self.create_accumulator()
        for candidates in accumulators:
            merged.unweighted += candidates.unweighted
            for keys, table in candidates.parts:
                merged.offer(keys, table)
        return merged

    def extract_output(self, candidates: _Candidates) -> list[pa.Table | str]:
        candidates.trim()
        found: list[pa.Table | str] = [table for _, table in candidates.parts]
        if count := candidates.unweighted:
            found.append(
                f'column "{self._weight}" is null in {count:,} of the rows, which were left out'
            )
        return found
