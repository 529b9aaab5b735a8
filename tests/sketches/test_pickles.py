"""Pickles that a release wrote open for ever. A failure here is mended in the code."""

import lzma
import math
import pickle

import pytest

from beamsketch import sketches
from tests.sketches.make_fixtures import FIXTURES, plain
from tests.sketches.make_pickles import results_of
from tests.sketches.specimens import ask
from tests.sketches.test_fixtures import answers_beside


def assert_holds(today, then):
    """Today's result may have more fields than the old one."""
    if isinstance(then, dict):
        assert today.keys() >= then.keys()
        today, then = [today[name] for name in then], list(then.values())
    if isinstance(then, list):
        for pair in zip(today, then, strict=True):
            assert_holds(*pair)
    elif isinstance(then, float) and math.isfinite(then):
        assert today == pytest.approx(then, rel=1e-9)
    else:
        assert today == then


@pytest.mark.parametrize("release", sorted(FIXTURES.glob("pickles/*")), ids=lambda path: path.name)
def test_pickled_sketches_and_results_open_whole(release):
    kept = pickle.loads(lzma.decompress(release.read_bytes()))
    assert kept["names"] == {name: getattr(sketches, name) for name in kept["names"]}
    assert len(kept["sketches"]) > 80
    for name, (sketch, results) in kept["sketches"].items():
        assert plain(ask(sketch)) == answers_beside(FIXTURES / name)
        today = results_of(sketch)
        for method, result in results.items():
            assert_holds(sketches.to_plain(today[method]), sketches.to_plain(result))
