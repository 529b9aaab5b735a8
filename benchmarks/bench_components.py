"""Connected components, against loading the edges and calling SciPy."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from . import events
from .measure import Comparison, beamsketch, python

EDGES, VERTICES = 50_000_000, 1_000_000

# The peer is told that vertices are 0 to n - 1. SciPy gets doubles in CSR, the form that it works
# in, so that it converts nothing a second time.
SCIPY = """
import sys, numpy as np, pyarrow.parquet as pq
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
ends = tuple(pq.read_table(sys.argv[1], columns=[c])[c].to_numpy() for c in ("source", "target"))
graph = csr_array((np.ones(len(ends[0])), ends), shape=(int(sys.argv[2]),) * 2)
del ends
print(connected_components(graph, directed=False, return_labels=False))
"""


def comparisons() -> Iterator[Comparison]:
    path = _edges()
    ours = beamsketch("graph", "components", path, "--vertices", VERTICES, "--json")
    theirs = python("-c", SCIPY, path, VERTICES)
    assert ours.records()[0]["components"] == int(theirs.output)
    work, peer = "`graph components`", "pyarrow + SciPy"
    yield Comparison(f"{work}, whole process", peer, ours.seconds, theirs.seconds, "s", at_most=1)
    yield Comparison(
        f"{work}, peak memory", peer, ours.megabytes, theirs.megabytes, "MB", at_most=0.5
    )


def _edges() -> Path:
    path = events.FOLDER / f"random-graph-{EDGES}-{VERTICES}.parquet"
    if not path.exists():
        events.FOLDER.mkdir(parents=True, exist_ok=True)
        partial, chance = path.with_suffix(".partial"), np.random.default_rng(0)
        schema = pa.schema({"source": pa.int32(), "target": pa.int32()})
        with pq.ParquetWriter(partial, schema) as writer:
            for start in range(0, EDGES, events.ROW_GROUP):
                shape = 2, min(events.ROW_GROUP, EDGES - start)
                ends = chance.integers(0, VERTICES, shape, np.int32)
                writer.write_table(pa.table(list(ends), schema=schema))
        partial.rename(path)
    return path
