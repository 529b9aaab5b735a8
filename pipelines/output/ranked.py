"""A report's records as batches, which every output reads.

A record whose fields are columns stands for many, and is a batch. The ordinary records make one
more batch, which is a single column of objects.
"""

import collections
import itertools
import operator
import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...columns.arrays import Integers, null_mask, string_buffers
from ...columns.value_column import Values
from ...sketches.core import result_columns as columns
from .json_columns import json_of
from .json_lines import Record

RANKS: Any = object()
"""The name of a field that says where its record goes: an integer, or an array if the fields are
columns. Records without it stay in their order."""
_CHUNK = 16_384


class RankedBatch(NamedTuple):
    ranks: Integers
    records: Any


def ranks_of(keys: Sequence[Values], size: int) -> Integers:
    """Returns the rank of each of ``size`` rows by these keys. Rows past their end come last."""
    ranks = np.arange(size)
    if keys:
        arrays = (each for key in keys for each in _quick_to_sort(key.sortable()))
        table = pa.table({str(n): array for n, array in enumerate(arrays)})
        order = pc.sort_indices(table, [(name, "ascending") for name in table.schema.names])
        ranks[order.to_numpy()] = np.arange(len(order))
    return ranks


def _quick_to_sort(array: pa.Array) -> list[pa.Array]:
    """Returns text as integers, which sort far sooner, and as itself too if those may tie.

    An integer holds the first seven bytes that are not the same in every row, and then a length.
    """
    if array.type != pa.large_string() or array.null_count == len(array):
        return [array]
    least, greatest = (end.encode() for end in pc.min_max(array).as_py().values())
    shared = sum(itertools.takewhile(bool, map(operator.eq, least, greatest)))
    offsets, data = string_buffers(array)
    padded = np.append(data, np.zeros(shared + 8, np.uint8))
    words = np.ndarray((len(padded) - 7,), ">u8", padded, strides=(1,))[offsets[:-1] + shared]
    lengths = (np.diff(offsets) - shared).clip(0, 8).astype(np.uint64)
    unused = 8 * (8 - lengths.clip(max=7))
    integers = pa.array(words >> unused << unused | lengths, mask=null_mask(array))
    return [integers] if lengths.max() < 8 else [integers, array]


def batches_of(records: Iterable[Record]) -> list[RankedBatch]:
    batches, ranks, singles = [], [], []
    for number, record in enumerate(records):
        fields = dict(record) if RANKS in record else record
        if isinstance(rank := fields.pop(RANKS, number), np.ndarray):
            batches.append(RankedBatch(rank, fields))
        else:
            ranks.append(rank)
            singles.append(fields)
    return [RankedBatch(np.array(ranks, np.int64), np.fromiter(singles, object)), *batches]


def in_order(records: Iterable[Record]) -> list[Record]:
    """Returns ordinary records, in order and without their ranks."""
    batches = batches_of(records)
    every = [each for ranks, batch in batches for each in columns.each_result(batch, len(ranks))]
    return [every[index] for index in _order(batches).tolist()]


def json_chunks(records: Iterable[Record]) -> Iterator[memoryview]:
    """Yields chunks of JSON Lines, which are made ahead on all cores."""
    order, threads = _order(batches := batches_of(records)), min(os.cpu_count() or 1, 8)
    with ThreadPoolExecutor(threads) as pool:
        coming: collections.deque[Future[memoryview]] = collections.deque()
        for start in range(0, len(order), _CHUNK):
            coming.append(pool.submit(_lines, batches, order[start : start + _CHUNK]))
            if len(coming) > threads:
                yield coming.popleft().result()
        yield from (future.result() for future in coming)


def _order(batches: list[RankedBatch]) -> Integers:
    return np.concatenate([batch.ranks for batch in batches]).argsort()


def _lines(batches: list[RankedBatch], chosen: Integers) -> memoryview:
    starts = columns.bounds_of([len(batch.ranks) for batch in batches])
    owners, places, texts = starts[1:].searchsorted(chosen, side="right"), [], []
    for owner in np.unique(owners).tolist():
        places.append(np.flatnonzero(owners == owner))
        some = columns.take(batches[owner].records, chosen[places[-1]] - starts[owner])
        texts.append(json_of(some, len(places[-1]), "\n"))
    if len(texts) > 1:
        texts = [pa.concat_arrays(texts).take(np.concatenate(places).argsort())]
    offsets, data = string_buffers(texts[0])
    return data[offsets[0] : offsets[-1]].data
