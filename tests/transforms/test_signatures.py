"""Every public transform and CombineFn shows its arguments, explains them, and has an example."""

import doctest
import inspect
import pickle
import pydoc
import re

import apache_beam as beam
import pyarrow as pa
import pytest
from apache_beam.testing.util import assert_that, equal_to

from beamsketch import transforms as t
from tests.transforms.running import run

PUBLIC = {name: getattr(t, name) for name in t.__all__}
NESTED = {
    f"{name}.{inner}": member
    for name, outer in PUBLIC.items()
    if inspect.isclass(outer)
    for inner, member in vars(outer).items()
    if not inner.startswith("_")
}
CLASSES = {
    name: kind
    for name, kind in (PUBLIC | NESTED).items()
    if inspect.isclass(kind) and issubclass(kind, (beam.PTransform, beam.CombineFn))
}
each_class = pytest.mark.parametrize("kind", CLASSES.values(), ids=CLASSES)


def test_the_walk_finds_every_sort_of_class():
    assert {"CountDistinct.PerKey", "SlidingCount.PerItem", "ProfileFn", "DropSeen"} <= set(CLASSES)


@each_class
def test_arguments_are_named_and_typed(kind):
    for parameter in inspect.signature(kind).parameters.values():
        assert parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        assert parameter.annotation is not parameter.empty


@each_class
def test_the_docstring_explains_exactly_the_arguments(kind):
    section = inspect.cleandoc(vars(kind)["__doc__"]).partition("\nArgs:\n")[2].split("\n\n")[0]
    explained = re.findall(r"^    (\w+): \S", section, re.MULTILINE)
    assert sorted(explained) == sorted(inspect.signature(kind).parameters)


@each_class
def test_help_opens_with_the_arguments(kind):
    opening = pydoc.plain(pydoc.render_doc(kind)).partition("Method resolution order")[0]
    assert f"{kind.__name__}{inspect.signature(kind)}" in opening
    assert "Args:" in opening


@pytest.mark.slow
@each_class
def test_the_example_runs_and_gives_what_it_shows(kind):
    names = {"beam": beam, "pa": pa, **PUBLIC}
    test = doctest.DocTestParser().get_doctest(kind.__doc__, names, kind.__qualname__, None, 0)
    code = "".join(example.source for example in test.examples)
    assert kind.__qualname__ in code
    assert "beam.Pipeline()" not in code, "the default runner would download Prism"
    assert test.examples[-1].want
    assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.parametrize(
    ("construct", "cause"),
    [
        (lambda: t.CountDistinct.Globally(by="a"), "'by'"),
        (lambda: t.CountDistinct.PerKey(weight="a"), "'weight'"),
        (lambda: t.CountDistinctFn(fanout=2), "'fanout'"),
        (lambda: t.ConnectedComponents.Globally(column="a"), "'column'"),
        (lambda: t.SlidingCount.Globally(5, by="a"), "by= needs SlidingCount.PerKey"),
        (lambda: t.SlidingCount.PerItem(5, output="sketch"), "'output'"),
        (lambda: t.SlidingCount.PerKey(5, output="bigquery"), 'output cannot be "bigquery"'),
        (lambda: t.Frequencies.Globally(items="ann"), "items must be a list"),
    ],
)
def test_an_argument_that_does_not_apply_is_refused(construct, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        construct()


@pytest.mark.parametrize(
    ("kind", "given", "output"),
    [
        (t.CountDistinctFn, {"method": "loglog"}, "datasketches"),
        (t.CountDistinctFn, {"method": "loglog"}, "bigquery"),
        (t.CountDistinctFn, {"method": "minhash"}, "bigquery"),
        (t.CountDistinctFn, {"precision": 23}, "datasketches"),
        (t.CountDistinctFn, {"error": 0.2}, "bigquery"),
        (t.CountDistinctFn, {"seed": 5, "method": "minhash"}, "datasketches"),
        (t.FrequencyMomentFn, {"order": 2}, "bigquery"),
    ],
)
def test_an_impossible_output_blames_the_arguments_that_were_given(kind, given, output):
    blamed = f'output="{output}" cannot go with {next(iter(given))}='
    with pytest.raises(ValueError, match=blamed) as refusal:
        kind(output=output, **given)
    assert "hash=" not in str(refusal.value)


def test_transforms_with_equal_arguments_are_still_different_and_hashable():
    assert len({t.CountDistinct.Globally(), t.CountDistinct.Globally()}) == 2


def test_arguments_may_be_iterators_and_later_changes_do_not_reach_the_transform():
    by = ["site"]
    transform = t.Profile.PerKey({"n": 0}.keys(), by=by, quantiles=(q for q in [0.5]))
    by.append("n")
    [(key, [column])] = run([{"site": "a", "n": 3}], pickle.loads(pickle.dumps(transform)))
    assert (key, column.quantiles[0.5].value) == (("a",), 3)


def test_two_inputs_may_be_a_list_under_a_label():
    with beam.Pipeline("FnApiRunner") as pipeline:
        sides = [pipeline | name >> beam.Create([1, 2]) for name in "ab"]
        equal = sides | "Compare" >> t.StreamsEqual()
        assert_that(equal | beam.Map(lambda found: found.ok), equal_to([True]))
