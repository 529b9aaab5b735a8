"""The exponential histogram against `ddsketch`, and the width of far quantiles' intervals."""

from collections.abc import Iterator

import ddsketch
import numpy as np
import pyarrow.parquet as pq

from beamsketch.sketches import ExponentialHistogram

from . import events
from .measure import Comparison, beamsketch, faster, seconds

ROWS, SLICE = 50_000_000, 1_000_000
QUANTILES = (0.5, 0.9, 0.99, 0.999, 0.9999, 0.99999)


def comparisons() -> Iterator[Comparison]:
    path = events.parquet(ROWS)
    latencies = pq.read_table(path, columns=["latency"])["latency"].to_numpy()
    some = latencies[:SLICE].tolist()

    def their_sketch() -> None:
        add = ddsketch.DDSketch(0.01).add
        for latency in some:
            add(latency)

    yield faster(
        "`ExponentialHistogram.update`",
        "`ddsketch.DDSketch`",
        (ROWS, seconds(lambda: ExponentialHistogram(error=0.01).update(latencies))),
        (SLICE, seconds(their_sketch)),
        at_least=30,
    )
    asked = ",".join(map(str, QUANTILES))
    (record,) = beamsketch("stats", path, "-c", "latency", "--quantile", asked, "--json").records()
    truths, widths = np.quantile(latencies, QUANTILES, method="inverted_cdf"), []
    for found, truth in zip(record["quantiles"].values(), truths, strict=True):
        assert found["lower"] <= truth <= found["upper"]
        widths.append(100 * (found["upper"] - found["lower"]) / truth)
    work = "`stats`, the widest interval from p50 to p99.999"
    yield Comparison(work, "the target", max(widths), 2.2, "%", at_most=1)
