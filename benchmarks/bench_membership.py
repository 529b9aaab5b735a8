"""Bloom filters against abloom, and BloomJoin against CoGroupByKey."""

from collections.abc import Callable, Iterator
from typing import Any

import abloom
import apache_beam as beam
import numpy as np
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from beamsketch.sketches import BloomFilter
from beamsketch.transforms import BloomJoin

from . import events
from .measure import Comparison, faster, seconds

KEYS, RATE = 2_000_000, 0.01
JOIN_ROWS, MATCHED = 1_000_000, 0.01

_INPUTS: dict[str, list[Any]] = {}  # reached through the module, so that Beam does not pickle them
_MATCHES: list[Any] = []


def comparisons() -> Iterator[Comparison]:
    yield from _filters()
    yield from _joins()


def _filters() -> Iterator[Comparison]:
    keys, probes = (events.table(KEYS, seed)["user"] for seed in (0, 1))
    key_list, probe_list = keys.to_pylist(), probes.to_pylist()

    def ours() -> BloomFilter:
        bloom = BloomFilter(capacity=KEYS, rate=RATE)
        bloom.update(keys)
        return bloom

    def theirs() -> Any:
        bloom = abloom.BloomFilter(KEYS, RATE, serializable=True)
        bloom.update(key_list)
        return bloom

    yield faster(
        "`BloomFilter.update`, Arrow strings",
        "`abloom`, `update` of a list",
        (KEYS, seconds(ours)),
        (KEYS, seconds(theirs)),
        at_least=1.5,
    )
    our_filter, their_filter = ours(), theirs()
    probing: list[Callable[[], object]] = [
        lambda: [probe in their_filter for probe in probe_list],
        lambda: list(map(their_filter.__contains__, probe_list)),
    ]
    yield faster(
        "`BloomFilter.contains`, Arrow strings",
        "`abloom`, `in` over a list",
        (KEYS, seconds(lambda: our_filter.contains(probes))),
        (KEYS, min(map(seconds, probing))),
        at_least=1.5,
    )


def _joins() -> Iterator[Comparison]:
    users = [f"user-{n}" for n in np.random.default_rng(0).permutation(JOIN_ROWS).tolist()]
    wanted = int(JOIN_ROWS * MATCHED)
    _INPUTS["pairs"] = list(zip(users, range(JOIN_ROWS), strict=True))
    _INPUTS["small"] = [(f"user-{n}", n) for n in range(wanted)]

    def join(large: str, transform: Callable[[Any], beam.PCollection]) -> float:
        def run() -> None:
            _MATCHES.clear()
            with beam.Pipeline(FnApiRunner(), PipelineOptions([])) as pipeline:
                sides = [
                    pipeline | name >> (beam.Impulse() | beam.FlatMap(_input, name))
                    for name in (large, "small")
                ]
                transform(tuple(sides)) | beam.Map(_keep)
            assert len(_MATCHES) == wanted

        return seconds(run)

    theirs = join("pairs", lambda sides: sides | beam.CoGroupByKey() | beam.FlatMapTuple(_pairs))
    ours = join("pairs", lambda sides: sides | BloomJoin(capacity=wanted))
    work, peer = "`BloomJoin` of pairs, 1% matching", "`CoGroupByKey` of pairs"
    yield faster(work, peer, (JOIN_ROWS, ours), (JOIN_ROWS, theirs), at_least=5)


def _input(_: bytes, name: str) -> list[Any]:
    return _INPUTS[name]


def _keep(match: Any) -> None:
    _MATCHES.append(match)


def _pairs(key: Any, sides: Any) -> list[Any]:
    return [(key, (left, right)) for right in sides[1] for left in sides[0]]
