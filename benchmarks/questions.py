"""What the grouped benchmark asks of each group, in our flags and in each database's SQL."""

import math
from datetime import datetime
from typing import Any, NamedTuple

import duckdb

from .groupings import Grouping

_ITEM = "/page/1"
_QUANTILES = "0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99"


class Question(NamedTuple):
    command: str
    column: str
    flags: tuple[str, ...] = ()

    def __str__(self) -> str:
        method = self.flags if "--method" in self.flags else ()
        return f"`{' '.join((self.command, *method))}`"


DISTINCT, STATS, TOP = (
    Question("distinct", "user"),
    Question("stats", "latency"),
    Question("top", "page"),
)
PROFILE = Question("profile", "latency")
QUESTIONS = (
    DISTINCT,
    Question("distinct", "user", ("--method", "minhash")),
    Question("distinct", "user", ("--method", "loglog")),
    STATS,
    TOP,
    Question("frequency", "page", ("--item", _ITEM)),
    Question("moment", "page"),
    PROFILE,
)


def _counts(column: str) -> str:
    return f'count(*) as "rows", count(*) - count("{column}") as "nulls"'


_EXTREMES = 'avg(latency) as mean, min(latency) as "min", max(latency) as "max"'
AGGREGATES = {
    "distinct": {
        "ClickHouse": f'{_counts("user")}, uniq("user") as "distinct"',
        "DuckDB": f'{_counts("user")}, approx_count_distinct("user") as "distinct"',
    },
    "stats": {
        "ClickHouse": f"{_counts('latency')}, {_EXTREMES}, varPop(latency) as variance, "
        f"quantiles({_QUANTILES})(latency) as quantiles",
        "DuckDB": f"{_counts('latency')}, {_EXTREMES}, var_pop(latency) as variance, "
        f"approx_quantile(latency, [{_QUANTILES}]) as quantiles",
    },
    "top": {
        "ClickHouse": f'{_counts("page")}, approx_top_k(10)(page) as "top"',
        "DuckDB": f'{_counts("page")}, approx_top_k(page, 10) as "top"',
    },
    "frequency": {
        "ClickHouse": f"countIf(page = '{_ITEM}') as \"count\"",
        "DuckDB": f"count_if(page = '{_ITEM}') as \"count\"",
    },
}
"""Each database's usual aggregates. Neither has one for F2, which `moment` and `profile` give."""


def check(question: Question, grouping: Grouping, record: dict[str, Any]) -> None:
    """Holds one line of our output against DuckDB's exact figures for its group."""
    if grouping.shape is None:
        key = [datetime.fromisoformat(record["window"]["start"]).replace(tzinfo=None)]
    else:
        key = record["key"] if grouping.shape.width > 1 else [record["key"]]
    where = " and ".join(f"{expression} = ?" for expression in grouping.sql())
    counts = f"""
        select "{question.column}" as item, count(*) as n from '{grouping.file()}'
        where {where} group by 1"""
    figures = {
        "rows": "sum(n)",
        "distinct": "count(*)",
        "moment": "sum(n * n)",
        "repeat_rate": "sum(n * n)",
        "count": f"coalesce(sum(n) filter (item = '{_ITEM}'), 0)",
        "mean": "sum(item * n) / sum(n)",
        "min": "min(item)",
        "max": "max(item)",
        "top": "max(n)",
    }
    names = [name for name in figures if record.get(name, []) != []]  # no value may stand out
    query = f"select {', '.join(figures[name] for name in names)} from ({counts})"
    with duckdb.connect() as database:
        database.execute("set enable_progress_bar = false")
        (exact,) = database.execute(query, key).fetchall()
    for name, truth in zip(names, exact, strict=True):
        ours = record["top"][0]["count"] if name == "top" else record[name]
        assert _agrees(ours, truth), f"{question} by {grouping}: {name} is {truth}, not {ours}"


def _agrees(ours: Any, truth: float) -> bool:
    """An interval may miss once in a hundred, so it is given its own width again on each side."""
    if not isinstance(ours, dict):
        return math.isclose(ours, truth, rel_tol=1e-9)
    width = ours["upper"] - ours["lower"]
    return ours["lower"] - width <= truth <= ours["upper"] + width
