import numpy as np
import pytest

from beamsketch.sketches import MisraGries

from .laws import both_builds, sketch_of


def items(hitters):
    return {hitter.item for hitter in hitters}


@both_builds
def test_each_guarantee_holds_and_errs_only_near_the_threshold(build):
    doubtful = 0
    for seed in range(60):
        chance = np.random.default_rng(seed)
        values = np.concatenate([chance.integers(0, 900, 2_500), chance.zipf(1.3, 2_500) % 40])
        shares = np.bincount(values) / len(values)
        sketch = build(lambda: MisraGries(counters=60), values, seed)
        for share in (sketch.error, 0.02, 0.05):
            wide, truth, narrow = (
                set(np.flatnonzero(shares > share + slack).tolist())
                for slack in (-sketch.error, 0, sketch.error)
            )
            sure = items(sketch.above(share, guarantee="no_false_positives"))
            complete = items(sketch.above(share))
            assert narrow <= sure <= truth <= complete <= wide
            doubtful += sure != complete
    assert doubtful > 20


@pytest.mark.parametrize("guarantee", ["no_false_negatives", "no_false_positives"])
def test_a_value_exactly_at_the_share_is_not_above_it(guarantee):
    sketch = MisraGries()
    assert sketch.above(0.29, guarantee=guarantee) == []
    sketch.update(["a", "b", "c"], [29, 30, 41])
    assert [hitter.item for hitter in sketch.above(0.29, guarantee=guarantee)] == ["c", "b"]


def test_a_promise_that_cannot_be_kept_is_refused():
    sketch = sketch_of(lambda: MisraGries(counters=10), list(range(200)) * 50)
    with pytest.raises(ValueError, match=r"threshold=0\.001 is below error"):
        sketch.above(0.001)
    assert sketch.above(0.006, guarantee="no_false_positives") == []
    with pytest.raises(ValueError, match='did you mean "no_false_positives"'):
        sketch.above(0.5, guarantee="no_false_positive")
    with pytest.raises(ValueError, match="threshold must be"):
        sketch.above(1.5)
