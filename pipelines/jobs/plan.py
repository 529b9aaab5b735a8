"""`plan`: sizes and errors, with no data and no pipeline."""

from typing import Any

from ...columns.wording import suggestion
from ...sketches import planning
from ...sources import InputError
from ...sources.errors import warn
from ..commands.plan import Plan
from ..output.files import check_output
from ..output.report import Report
from ..running.driver import Driver


def plan(options: Plan, _: Driver) -> Report:
    check_output(options.output, [])
    goal = {name: getattr(options, name) for name in ("expected", "error", "memory", "confidence")}
    plans, refusals = [], []
    for sketch in map(_find, options.sketch or planning.SKETCHES):
        try:
            plans.append(planning.plan(sketch, **goal))
        except ValueError as refusal:
            refusals.append(f"{sketch}: {refusal}")
    if refusals and (options.sketch or not plans):
        raise InputError(refusals[0])
    for message in refusals:
        warn(message)
    return Report([each._asdict() for each in plans], lambda _: [list(map(_row, plans))])


def _find(name: str) -> str:
    for sketch in planning.SKETCHES:
        if sketch.lower() == name.lower().replace("-", ""):
            return sketch
    raise InputError(f'--sketch: there is no "{name}"; {suggestion(name, planning.SKETCHES)}')


def _row(plan: planning.Plan) -> dict[str, Any]:
    return {
        "sketch": plan.sketch,
        "parameters": ", ".join(f"{name}={value}" for name, value in plan.parameters.items()),
        "bytes": plan.bytes,
        "confidence": plan.confidence,
        "error": f"{100 * plan.error:.3g}% {plan.meaning}",
    }
