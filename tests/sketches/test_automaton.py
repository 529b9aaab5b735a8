import itertools
import random
import re
import time

import numpy as np
import pytest

from beamsketch.sketches import Automaton

from .laws import laws, sketch_of

TestLaws = laws(
    lambda: Automaton("([^1]* 1 [^1]* 1)* [^1]*"),
    ask=Automaton.matches,
    unlike=lambda: Automaton("1*"),
)
NAMES = {"a": "login", "b": "page.view", "c": 404, "d": "other"}
ATOMS = [
    ("a", "login"),
    ("b", '"page.view"'),
    ("c", "404"),
    (".", "."),
    ("[^a]", "[^login]"),
    ("[a-b]", "[login 'page.view']"),
    ("()", "()"),
]
REPEATS = ["*", "+", "?", "*?", "{2}", "{0}", "{1,3}", "{,2}", "{2,}"]


def random_pattern(chance, depth):
    """One pattern, over characters and over names."""
    if not depth:
        return chance.choice(ATOMS)
    (a, x), (b, y) = (random_pattern(chance, chance.randrange(depth)) for _ in range(2))
    repeat = chance.choice(REPEATS)
    return chance.choice(
        [
            (a + b, f"{x} {y}"),
            (f"{a}|{b}", f"{x} | {y}"),
            (f"({a}){repeat}{b}", f"({x}){repeat} {y}"),
            (f"(?:{a}{b}){repeat}", f"({x} {y}){repeat}"),
        ]
    )


def test_random_patterns_agree_with_re_under_any_split():
    chance, answers = random.Random(0), []
    for _ in range(200):
        letters, names = random_pattern(chance, 4)
        for _ in range(15):
            text = "".join(chance.choices("abcd", k=chance.randrange(7)))
            truth = bool(re.fullmatch(letters, text))
            whole = Automaton(letters, characters=True)
            whole.update(text)
            cuts = sorted(chance.choices(range(len(text) + 1), k=2))
            shards = [Automaton(names) for _ in range(3)]
            for shard, (start, stop) in zip(shards, itertools.pairwise([0, *cuts, 9]), strict=True):
                shard.update([NAMES[letter] for letter in text[start:stop]])
            for _ in range(2):
                place = chance.randrange(len(shards) - 1)
                shards[place].merge(shards.pop(place + 1))
            assert whole.matches() == shards[0].matches() == truth, (letters, text)
            answers.append(truth)
    assert 0.1 < np.mean(answers) < 0.9


@pytest.mark.parametrize("pattern", [r"\d\D", r"[\w.]\s?", r"[]a-]+", r"\.\n|\W", r"[^]1] ?", ""])
def test_classes_and_escapes_mean_what_they_do_in_re(pattern):
    for size in range(3):
        for text in map("".join, itertools.product("a1 .-]\né", repeat=size)):
            ours = sketch_of(lambda: Automaton(pattern, characters=True), text)
            assert ours.matches() == bool(re.fullmatch(pattern, text, re.ASCII)), text


def test_transitions_find_the_remainder_of_a_long_number_from_its_shards():
    moves = {(rest, bit): (2 * rest + bit) % 7 for rest in range(7) for bit in (0, 1)}
    bits = np.random.default_rng(0).integers(0, 2, 50_000)
    truth = int("".join(map(str, bits)), 2) % 7
    for rest in range(7):
        whole = Automaton(transitions=moves, start=0, accepting={rest})
        empty = whole.copy()
        for shard in np.array_split(bits, 3):
            whole.merge(sketch_of(empty.copy, shard).copy())
        assert whole.matches() == (rest == truth)
        whole.add(2)
        assert not whole.matches()


def test_a_name_matches_only_the_value_that_is_written_so():
    def matches(pattern, *values):
        return sketch_of(lambda: Automaton(pattern), list(values)).matches()

    assert matches("7{3} true '1.5' nan", 7, 7.0, None, "7", True, 1.5, "nan")
    assert not matches("007", 7)
    assert not matches("1", True)


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        (r"(a) \1", "character 5: a backreference is not regular"),
        ("(a (?R)? b)", "recursion is not regular"),
        ("(?=a) a", "lookahead"),
        ("^a", "anchors"),
        ("a*+", "possessive"),
        ("(a", "is missing"),
        ("[a", "is missing"),
        ("a)", "closes nothing"),
        ("*", "nothing to repeat"),
        ("a{3,2}", "backwards"),
        ("'a", "expected a name"),
        ("(" * 5_000, "nested"),
        (" ".join(map(str, range(1_001))), "1,000 symbols"),
        (".* a .{40}", "2,000 states"),
        ("(a{999999}){999999}", "4,000 symbols"),
        ("((){999999}){999999}", "steps"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_pattern_is_refused_quickly_with_its_cause(pattern, cause):
    start = time.process_time()
    with pytest.raises(ValueError, match=cause):
        Automaton(pattern)
    assert time.process_time() - start < 3


def test_bad_transitions_are_refused():
    for transitions, accepting, cause in [
        ([(0, "a", 0), (0, "a", 1)], [0], "two transitions"),
        ({(0, "a"): 0}, [5], "not a state"),
        ({(0, None): 0}, [0], "null"),
        ({0: {"a": 0}}, [0], "next state"),
        ({(n, "a"): n + 1 for n in range(2_000)}, [0], "2,000 states"),
    ]:
        with pytest.raises((TypeError, ValueError), match=cause):
            Automaton(transitions=transitions, start=0, accepting=accepting)
