"""The stateful transforms on single elements, and `BloomJoin` of tables, against target rates."""

import functools
import gc
from collections.abc import Callable, Iterator
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.transforms.window import GlobalWindows

from beamsketch.transforms import BloomJoin, ReuseDistance, SlidingCount

from . import events
from .measure import Comparison, faster, seconds

ROWS, KEYS = 1_000_000, 100
JOIN_ROWS, MATCHED = 10_000_000, 0.01
_INPUTS: dict[str, list[Any]] = {}
"""Reached through the module, so that Beam does not pickle them."""
_RESULTS: list[Any] = []


def comparisons() -> Iterator[Comparison]:
    chance = np.random.default_rng(0)
    keys = chance.integers(0, KEYS, ROWS).tolist()
    for ask, values in (
        (SlidingCount.PerKey(1000), chance.integers(0, 2, ROWS).tolist()),
        (ReuseDistance.PerKey(), events.table(ROWS)["page"].to_pylist()),
    ):
        pairs = enumerate(zip(keys, values, strict=True))
        _INPUTS["rows"] = [GlobalWindows.windowed_value(pair, row / 1000) for row, pair in pairs]
        ask._always_stateful = True  # as on a stream
        taken = _timed(lambda pipeline, ask=ask: _read(pipeline, "rows") | ask, KEYS)
        work = f"`{type(ask).__qualname__}`, stateful, single elements, {KEYS} keys"
        yield faster(work, "the target", (ROWS, taken), (130_000, 1), at_least=1)

    wanted = int(JOIN_ROWS * MATCHED)
    users = events.labelled("user-", chance.permutation(JOIN_ROWS))
    large = pa.table({"user": users, "visit": np.arange(JOIN_ROWS)})
    _INPUTS["large"] = [large.take(rows) for rows in np.array_split(np.arange(JOIN_ROWS), 150)]
    numbers = np.arange(wanted)
    _INPUTS["small"] = [pa.table({"user": events.labelled("user-", numbers), "n": numbers})]
    join = functools.partial(BloomJoin, on="user", capacity=wanted)
    taken = _timed(lambda p: (_read(p, "large"), _read(p, "small")) | join(), wanted)
    work = "`BloomJoin` of tables, 1% matching"
    yield faster(work, "the target", (JOIN_ROWS, taken), (5_000_000, 1), at_least=1)


def _timed(build: Callable[[beam.Pipeline], beam.PCollection], results: int) -> float:
    def run() -> None:
        _RESULTS.clear()
        with beam.Pipeline(FnApiRunner(), PipelineOptions([])) as pipeline:
            build(pipeline) | beam.Map(_keep)
        assert len(_RESULTS) == results

    gc.freeze()  # or each collection would walk the inputs, which a source does not hold
    try:
        return seconds(run)
    finally:
        gc.unfreeze()


def _read(pipeline: beam.Pipeline, name: str) -> beam.PCollection:
    return pipeline | name >> (beam.Impulse() | beam.FlatMap(_input, name))


def _input(_: bytes, name: str) -> list[Any]:
    return _INPUTS[name]


def _keep(_: Any) -> None:
    _RESULTS.append(None)
