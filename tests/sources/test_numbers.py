import json
import random

import pyarrow as pa
import pytest

from beamsketch.sources.text.column_types import to_numbers
from tests.sources.typed import read_typed

AS_TEXT = "`types={'v': 'text'}`"
WITH_POINT = {
    "+7.25": 7.25,
    "\u22128": -8,
    "9.5-": -9.5,
    "(1,250.75)": -1250.75,
    "($4)": -4,
    "$ (4.5)": -4.5,
    "-$6.1": -6.1,
    "$-6.1": -6.1,
    "R$ 3": 3,
    "12.5 %": 12.5,
    "₹12,34,567.5": 1234567.5,
    "£1'000": 1000,
    "+1.5e-3": 0.0015,
    "$0.30000000000000004": 0.30000000000000004,
    "(100,000,000,000,000,000,001)": -(10**20) - 1,
}
WITH_COMMA = {
    "+7,25": 7.25,
    "1.250,75-": -1250.75,
    "(0,5)": -0.5,
    "1\u00a0200 €": 1200,
    "4,5%": 4.5,
}
WORDS = ["--1", "-(1)", "(1", "1)", "5+", "$", "$5%", "%5", "1,23", "1,2,345", "12e4567", "1e-999"]


def table(values, delimiter=","):
    return f"k{delimiter}v\n" + "".join(f'r{delimiter}"{value}"\n' for value in values)


@pytest.mark.parametrize(("decimal", "cases"), [(".", WITH_POINT), (",", WITH_COMMA)])
def test_signs_units_and_groups(decimal, cases):
    assert to_numbers(pa.array(list(cases)), [], decimal).to_pylist() == list(cases.values())
    assert to_numbers(pa.array(WORDS), [], ".").to_pylist() == WORDS


def test_doubles_are_rounded_as_python_rounds_them():
    chance = random.Random(1)
    texts = [
        f"{chance.uniform(-9, 9) * 10 ** chance.randint(-9, 9):.{chance.randint(1, 22)}{form}}"
        for form in "fe" * 5000
    ] + ["1.7976931348623157e308", "5e-324", "9007199254740993.0", "1e22", "1e23", "-inf"]
    for decimal, written in ((".", texts), (",", [text.replace(".", ",") for text in texts])):
        assert to_numbers(pa.array(written), [], decimal).to_pylist() == list(map(float, texts))


@pytest.mark.parametrize(
    ("written", "delimiter", "expected"),
    [
        (["-2.5", "+4.00", "(3)"], ",", [-2.5, 4, -3]),
        (["$3.10", "$1,003.25", "0", "7"], ",", [3.1, 1003.25, 0, 7]),
        (["3.10", "3.25", "4.5", "NA", "4"], ",", [3.1, 3.25, 4.5, None, 4]),
        (["1.200,50 €", "3,10 €"], ";", [1200.5, 3.1]),
        (["+123456789", "-123456789"], ",", [123456789, -123456789]),
        (["+4420794600", "+12025550100"], ",", None),
        (["$5", "€5"], ",", None),
        (["1", "4", "3,3", "2", "0"], ",", None),
    ],
)
def test_what_a_head_shows_needs_no_warning(write, written, delimiter, expected):
    assert read_typed(write("t.csv", table(written, delimiter)), "v") == (expected or written, "")


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        ("2.1", "2.10"),
        ("100000", "1e5"),
        ("17", "34e5678"),
        ("0.123456789012345678901", "0.123456789012345678902"),
        ("5", "5%"),
        ("12025550100", "+12025550100"),
        ("$5", "€5"),
        ("1.5", "n.d."),
    ],
)
def test_values_are_never_merged_or_left_out_in_silence(write, usual, odd, late):
    padding = [""] * 45_000 if late else []
    path = write("t.csv", table([usual] * 20 + padding + [odd]).replace('r,""', "rrrr,"))
    values, warnings = read_typed(path, "v", split=300_000)
    assert values[-1] == odd if not warnings else odd in warnings and AS_TEXT in warnings
    assert bool(warnings) == (not isinstance(values[0], str))


def test_a_decimal_comma_between_commas_is_warned_of(write):
    path = write("t.csv", table(["1,5", "2,25"]))
    assert "`decimal='comma'`" in read_typed(path, "v")[1]
    assert read_typed(path, "v", decimal="comma") == ([1.5, 2.25], "")


def test_a_declared_number_may_be_styled_in_any_format(write):
    path = write("t.jsonl", '{"v": "$1,200.50"}\n{"v": "(3)"}\n{"v": 4}\n')
    assert read_typed(path, "v", types={"v": "number"}) == ([1200.5, -3, 4], "")


@pytest.mark.parametrize(
    ("rows", "warns"),
    [("1,ZA\n2,NA\n", True), ("NA,ZA\n2,\n", False), ("1,red\n2,NA\n", False)],
)
def test_na_among_codes(write, rows, warns):
    path = write("t.csv", "k,v\n" + rows)
    assert ("`nulls=[]`" in read_typed(path, "v")[1]) == warns
    values, warnings = read_typed(path, "v", nulls=[])
    assert ("NA" in values, warnings) == (",NA" in rows, "")


def test_a_few_numbers_among_text_get_no_figures(cli, write):
    rows = [{"name": name} for name in ("x", "y", "z", 1984)]
    code, out, err = cli("profile", write("t.jsonl", "\n".join(map(json.dumps, rows))))
    assert (code, err, "mean" in out) == (0, "", False)


def test_an_amount_of_a_currency_does_not_equal_a_bare_number(cli, write):
    bare = write("a.jsonl", '{"k": "r", "v": 5}\n')
    assert cli("verify", "equal", bare, write("b.csv", table(["$5"]))).code == 1
    assert cli("verify", "equal", bare, write("c.csv", table(["5.0"]))).code == 0


def test_a_doubtful_point_past_the_head_is_warned_of(cli, write):
    rows = "".join(f"{n};{n % 90}\n" for n in range(40_000))
    path = write("t.csv", f"id;sum\n{rows}0;1.200\n")
    assert "--decimal comma" in cli("stats", path, "-c", "sum")[2]
    assert cli.json("stats", path, "-c", "sum", "--decimal", "comma")[0]["max"] == 1200
    assert cli("stats", write("u.csv", f"id;sum\n{rows}0;1.200\n0;0.25\n"))[2] == ""


def test_millions_show_that_points_mark_thousands_but_addresses_do_not(cli, write):
    (found,) = cli.json("stats", write("t.csv", "town;people\na;12.500\nb;950\nc;1.200.000\n"))
    assert (found["min"], found["max"]) == (950, 1_200_000)
    hosts = write("u.csv", "host;load\n192.168.100.200;1.250\n192.168.100.201;2.500\n")
    assert cli.json("stats", hosts, "-c", "load")[0]["max"] == 2.5
