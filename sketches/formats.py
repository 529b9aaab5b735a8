"""Telling the stored formats apart: ours, BigQuery's and DataSketches'."""

from collections.abc import Callable
from typing import Any

from .core.envelope import MAGIC, as_bytes
from .core.errors import SketchFormatError
from .core.sketch import Sketch
from .datasketches.families import family_of
from .distinct.bigquery import looks_like_bigquery
from .distinct.hyperloglog import HyperLogLog
from .distinct.minhash import MinHash
from .frequency.misra_gries import MisraGries
from .numeric.kll import KLL

_READERS: dict[str, Callable[[bytes], Sketch]] = {
    "beamsketch": Sketch.from_bytes,
    "bigquery": HyperLogLog.from_bigquery,
    "datasketches-hll": HyperLogLog.from_datasketches,
    "datasketches-theta": MinHash.from_datasketches,
    "datasketches-kll": KLL.from_datasketches,
    "datasketches-frequent": MisraGries.from_datasketches,
}


def format_of(data: bytes) -> str | None:
    """From the first 64 bytes. No bytes at all are BigQuery's empty sketch."""
    start = bytes(data[:64])
    if start.startswith(MAGIC):
        return "beamsketch"
    if family := family_of(start):
        return f"datasketches-{family}"
    return "bigquery" if not start or looks_like_bigquery(start) else None


def load_sketch(data: bytes) -> Sketch:
    as_bytes(data)
    if (name := format_of(data)) is None:
        raise SketchFormatError("not a sketch of beamsketch, BigQuery or DataSketches")
    return _READERS[name](bytes(data))


def _writer(method: str, tool: str) -> Callable[[Sketch], bytes]:
    def write(sketch: Any) -> bytes:
        sketch = sketch._for_other_tools()
        if not hasattr(sketch, method):
            raise ValueError(f"{tool} has no format for a {type(sketch).__name__}")
        return getattr(sketch, method)()

    return write


def _write_floats(sketch: Sketch) -> bytes:
    if not isinstance(kll := sketch._for_other_tools(), KLL):
        raise ValueError(f"only a KLL has floats, not a {type(sketch).__name__}")
    return kll.to_datasketches(item="float")


WRITERS: dict[str, Callable[[Sketch], bytes]] = {
    "sketch": lambda sketch: sketch.to_bytes(),
    "bigquery": _writer("to_bigquery", "BigQuery"),
    "datasketches": _writer("to_datasketches", "DataSketches"),
    "datasketches-float": _write_floats,
}
