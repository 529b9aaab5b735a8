"""The records and rows of `verify`."""

from ....sketches import Equality, Verdict
from ....sketches.verification.numbering import Numbering
from ..json_lines import Record
from ..text import datum


def pattern_row(record: Record) -> Record:
    row = dict(record)
    row["failed at"] = row.pop("failed_at") or ""
    row["error probability"] = row.pop("error_probability")
    return row


def permutation_record(verdict: Verdict) -> Record:
    return {name: each for name, each in verdict._asdict().items() if name != "missing"}


def missing_record(verdict: Verdict, sketch: Numbering) -> Record:
    """A number past the range leaves the question open, and is not a no."""
    return verdict._asdict() | ({} if sketch.beyond(spare=1) is None else {"ok": None})


def numbering_row(record: Record, question: str) -> Record:
    row = {
        question: {True: "yes", False: "no", None: "unknown"}[record["ok"]],
        "error probability": f"{record['error_probability']:.2g}",
        "rows": record["rows"],
    }
    told = {"absent number": record.get("missing"), "reason": record.get("reason")}
    return row | {heading: datum(cell) for heading, cell in told.items() if cell is not None}


def equality_record(found: Equality, asked: Record) -> Record:
    only_left, only_right = asked.get("only_left", []), asked.get("only_right", [])
    unmatched = {*only_left, *only_right}
    ok = found.ok and not unmatched
    return {
        **found._asdict(),
        "ok": ok,
        "error_probability": found.error_probability if ok else 0.0,
        "differing_columns": [name for name in found.differing_columns if name not in unmatched],
        "only_left": only_left,
        "only_right": only_right,
    }


def equality_row(record: Record) -> Record:
    row = {
        "equal": "yes" if record["ok"] else "no",
        "error probability": f"{record['error_probability']:.2g}",
        "rows in A": record["left_rows"],
        "rows in B": record["right_rows"],
    }
    lists = {
        "columns only in A": record["only_left"],
        "columns only in B": record["only_right"],
        "columns that differ": record["differing_columns"],
    }
    if record["left_rows"] != record["right_rows"]:  # then they all do
        del lists["columns that differ"]
    elif not (record["ok"] or any(lists.values())):
        row["columns that differ"] = "none: the same values are in different rows"
    return row | {heading: datum(names) for heading, names in lists.items() if names}
