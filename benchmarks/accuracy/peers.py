"""DataSketches' answer to the same question, in about as many bytes: ``(value, bytes)``."""

from collections.abc import Callable, Iterable
from typing import Any

import datasketches as ds
import numpy as np

from .streams import Stream


def _each(sketch: Any, values: Iterable[int]) -> Any:
    for value in values:
        sketch.update(value)
    return sketch


def _firsts(shard: np.ndarray) -> list[int]:
    """A repeat changes no distinct counter, and their loop is slow."""
    return shard[np.sort(np.unique(shard, return_index=True)[1])].tolist()


def _merged(sketches: list[Any]) -> Any:
    for sketch in sketches[1:]:
        sketches[0].merge(sketch)
    return sketches[0]


def hll(stream: Stream, merged: bool) -> tuple[float, int]:
    sketches = [_each(ds.hll_sketch(10, ds.HLL_8), _firsts(s)) for s in stream.shards(merged)]
    sketch = _each(ds.hll_union(10), sketches).get_result(ds.HLL_8) if merged else sketches[0]
    return sketch.get_estimate(), len(sketch.serialize_compact())


def theta(stream: Stream, merged: bool) -> tuple[float, int]:
    sketches = (_each(ds.update_theta_sketch(8), _firsts(s)) for s in stream.shards(merged))
    sketch = _each(ds.theta_union(8), sketches).get_result()  # which trims it to 256 hashes
    return sketch.get_estimate(), len(sketch.serialize())


def kll(stream: Stream, merged: bool) -> tuple[float, int]:
    sketch = _merged([_each(ds.kll_doubles_sketch(110), [s * 1.0]) for s in stream.shards(merged)])
    return sketch.get_rank(stream.median[0], inclusive=True), len(sketch.serialize())


def count_min(stream: Stream, merged: bool) -> tuple[float, int]:
    sketches = []
    for shard in stream.shards(merged):
        sketches.append(sketch := ds.count_min_sketch(3, 128))
        for item, count in zip(
            *(a.tolist() for a in np.unique(shard, return_counts=True)), strict=True
        ):
            sketch.update(item, count)
    return _merged(sketches).get_estimate(stream.commonest[0]), len(sketches[0].serialize())


def frequent(stream: Stream, merged: bool) -> tuple[float, int]:
    shards = (map(str, shard.tolist()) for shard in stream.shards(merged))
    sketch = _merged([_each(ds.frequent_strings_sketch(7), shard) for shard in shards])
    return sketch.get_estimate(str(stream.commonest[0])), len(sketch.serialize())


PEERS: dict[str, Callable[[Stream, bool], tuple[float, int]]] = {
    "HyperLogLog": hll,
    "MinHash": theta,
    "KLL": kll,
    "CountMin": count_min,
    "MisraGries": frequent,
}
