"""What ``help()`` shows of each public name, and the small names that the command line uses."""

import dataclasses
import datetime as dt
import doctest
import inspect
import json
import math
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest

from beamsketch import sketches
from beamsketch.sketches import (
    DGIM,
    KLL,
    Estimate,
    HeavyHitter,
    HyperLogLog,
    SavedSketches,
    Sketch,
    TableProfile,
    to_plain,
)
from beamsketch.sketches.patterns.match import PatternMatch

PUBLIC = {name: getattr(sketches, name) for name in sketches.__all__}
ERRORS = [
    name for name, kind in PUBLIC.items() if inspect.isclass(kind) and issubclass(kind, Exception)
]
RESULTS = {
    name: kind
    for name, kind in (PUBLIC | {"PatternMatch": PatternMatch}).items()
    if hasattr(kind, "_fields") or dataclasses.is_dataclass(kind)
}
CALLED = sorted(PUBLIC.keys() - RESULTS.keys() - set(ERRORS))


def documented(thing, section):
    found = re.search(rf"^{section}:\n((?:    .*\n?)+)", inspect.getdoc(thing), re.MULTILINE)
    return re.findall(r"^    (\w+):", found[1], re.MULTILINE) if found else []


@pytest.mark.parametrize("name", CALLED)
def test_every_argument_is_named_typed_and_documented(name):
    parameters = inspect.signature(PUBLIC[name]).parameters
    for parameter in parameters.values():
        assert parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        assert parameter.annotation is not parameter.empty
    assert sorted(documented(PUBLIC[name], "Args")) == sorted(parameters)


@pytest.mark.parametrize("name", CALLED)
def test_the_example_gives_what_it_shows(name):
    example = doctest.DocTestParser().get_doctest(
        PUBLIC[name].__doc__, PUBLIC | {"math": math}, name, None, 0
    )
    assert any(step.want for step in example.examples)
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_documents_its_attributes_and_has_a_dict(name):
    kind = RESULTS[name]
    attributes = [field for field in kind.__annotations__ if not field.startswith("_")]
    assert documented(kind, "Attributes") == attributes
    assert callable(kind.to_dict)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (math.nan, None),
        (-math.inf, "-Infinity"),
        (2**70, 2**70),
        (b"a\xff", "a\\xff"),
        (dt.datetime(2026, 1, 2, tzinfo=dt.UTC), "2026-01-02T00:00:00Z"),
        (Decimal("1.50"), 1.5),
        (Decimal("0.12345678901234567890"), "0.12345678901234567890"),
        (Decimal("Infinity"), "Infinity"),
        (Fraction(1, 3), "1/3"),
        ((np.int64(3), np.float32("nan"), np.True_), [3, None, True]),
        ({0.5: dt.date(2026, 1, 2)}, {"0.5": "2026-01-02"}),
        (pa.table({"a": [math.inf]}), [{"a": "Infinity"}]),
        (
            HeavyHitter((1, None), Estimate(2.0, 1.5, math.inf, 0.9)),
            {
                "item": [1, None],
                "count": {"value": 2, "lower": 1.5, "upper": "Infinity", "confidence": 0.9},
            },
        ),
    ],
)
def test_plain_values_are_strict_json(value, expected):
    assert json.dumps(to_plain(value), allow_nan=False) == json.dumps(expected)


def test_parameters_make_a_sketch_that_merges():
    sketch = KLL(k=64, seed=3)
    assert KLL(**sketch.parameters()) == sketch


def test_latest_is_the_time_that_an_estimate_ends_at_by_default():
    sketch, time = DGIM(seconds=1), dt.datetime(2226, 1, 1, 0, 0, 0, 7, dt.UTC)
    assert sketch.latest is None
    sketch.add(2, time - dt.timedelta(microseconds=999_999))
    sketch.add(1, time)
    assert sketch.latest == time
    assert sketch.estimate(now=sketch.latest) == sketch.estimate()
    counted = DGIM(5)
    counted.add(1)
    assert counted.latest is None


def test_a_table_is_saved_column_by_column_and_a_lone_sketch_under_its_name():
    table = TableProfile(figures="distinct")
    table.update([{"a": 1, "b": 2, "c": 3}, {"a": 2}])
    saved = SavedSketches(by=("site",))
    saved.add_columns(("x",), None, table, column="unused", skip={"c"})
    saved.add_columns(("y",), None, KLL(), column="d")
    entries = Sketch.from_bytes(saved.to_bytes()).entries
    assert [(e.key, e.column, type(e.sketch), e.sketch.nulls) for e in entries] == [
        (("x",), "a", HyperLogLog, 0),
        (("x",), "b", HyperLogLog, 1),
        (("y",), "d", KLL, 0),
    ]
