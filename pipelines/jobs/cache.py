"""`cache`: the hit rate of an LRU cache at any size."""

import argparse
from typing import Any

from ...sketches import HitCurve, LRUStack
from ...transforms import ReuseDistance
from ..job import Group, Job, job
from ..ordered import in_order
from ..output.report import Report, is_page
from .each_column import chosen_columns, one_or_all


@job
def cache(job: Job) -> Report:
    options = job.options
    columns = chosen_columns(job)

    def make(**order: Any) -> Any:
        return (ReuseDistance.PerKey if job.by else ReuseDistance.Globally)(
            column=one_or_all(columns),
            capacity=options.capacity,
            confidence=options.confidence,
            seed=options.seed,
            **order,
        )

    groups = in_order(job, make, columns)
    if not groups and not job.by:
        groups = [Group({}, LRUStack().curve())]
    return Report(
        [
            {
                **labels,
                "size": size,
                "hits": curve.hits(size).value,
                "requests": curve.requests,
                "hit_rate": curve.hit_rate(size),
            }
            for labels, curve in groups
            for size in _sizes(options, curve)
        ]
    )


def _sizes(options: argparse.Namespace, curve: HitCurve) -> list[int]:
    """Those asked for; a page also draws the curve between them."""
    if is_page(options.output):
        return sorted({*options.size, *curve.points()})
    return list(dict.fromkeys(options.size) or curve.points())
