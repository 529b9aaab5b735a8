"""Greedy matching, against networkx."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from . import events
from .measure import Comparison, beamsketch, faster, python

EDGES, SLICE, VERTICES = 50_000_000, 1_000_000, 1_000_000

NETWORKX = """
import gc, os, sys, networkx, pyarrow.parquet as pq
gc.disable()
graph = networkx.Graph()
for batch in pq.ParquetFile(sys.argv[1]).iter_batches():
    graph.add_edges_from(zip(*(column.to_numpy().tolist() for column in batch.columns)))
print(len(networkx.maximal_matching(graph)), flush=True)
os._exit(0)  # freeing the graph is no part of the work
"""


def comparisons() -> Iterator[Comparison]:
    # Both sides build the whole matching, and print its size and not its edges.
    ours = beamsketch("graph", "matching", _random_graph(EDGES, VERTICES))
    assert int(ours.output.splitlines()[2].split()[0].replace(",", "")) > 0.45 * VERTICES
    # The slice is as dense as the whole, or the peer would mostly be timed making vertices.
    vertices = VERTICES * SLICE // EDGES
    theirs = python("-c", NETWORKX, _random_graph(SLICE, vertices))
    assert int(theirs.output) > 0.45 * vertices
    yield faster(
        "`graph matching`, whole process",
        "networkx `maximal_matching`",
        (EDGES, ours.seconds),
        (SLICE, theirs.seconds),
        at_least=20,
    )


def _random_graph(edges: int, vertices: int) -> Path:
    path = events.FOLDER / f"matching-{edges}-{vertices}.parquet"
    if not path.exists():
        events.FOLDER.mkdir(parents=True, exist_ok=True)
        chance, partial = np.random.default_rng(0), path.with_suffix(".partial")
        schema = pa.schema({"source": pa.int64(), "target": pa.int64()})
        with pq.ParquetWriter(partial, schema) as writer:
            for start in range(0, edges, events.ROW_GROUP):
                ends = chance.integers(0, vertices, (2, min(events.ROW_GROUP, edges - start)))
                writer.write_table(pa.table(list(ends), schema=schema))
        partial.rename(path)
    return path
