"""`sample`."""

import functools
from collections.abc import Iterator
from typing import Any

import apache_beam as beam
import pyarrow as pa

from ...sketches import Reservoir
from ...sketches.core.layouts import as_batch
from ...sketches.sampling.reservoir import checked_weights, first_refused_weight
from ...sources import POSITION, RowError
from ...transforms import SampleByKey, SampleRows
from ..commands.sample import Sample
from ..errors import checking_parameters
from ..running.query import Input, RowQuery, SavedAnswer
from .columns import counts_of, one_or_all


def sample(options: Sample, table: Input) -> RowQuery:
    keys, weights = table.resolve(options.key), table.resolve([options.weight])
    with checking_parameters():
        if options.fraction is not None:
            key = one_or_all(keys) if keys else POSITION
            keep = SampleByKey(options.fraction, key=key, seed=options.seed)
            return RowQuery(lambda tables: tables | keep, keys)
        draw = SampleRows(options.size or 0, weight=next(iter(weights), None), seed=options.seed)
    unpack = beam.FlatMap(_unpack, weights).with_output_types(object)
    checks = [functools.partial(_check_weights, name) for name in weights]
    return RowQuery(lambda tables: tables | draw | "Tables" >> unpack, weights, checks)


def _unpack(found: Any, weights: list[str]) -> Iterator[Any]:
    yield from found.tables
    if count := found.null_weights:
        yield f'column "{weights[0]}" is null in {count:,} of the rows, which were left out'


def _check_weights(name: str, table: pa.Table) -> pa.Table:
    weights = as_batch(table[name])
    if (row := first_refused_weight(weights)) is not None:
        try:
            checked_weights(weights, weights.size)
        except (TypeError, ValueError) as refusal:
            raise RowError(row, f'column "{name}": {refusal}') from refusal
    return table


SAVED = {Reservoir: SavedAnswer(lambda each, _: [counts_of(each) | {"sample": each.sample()}])}
