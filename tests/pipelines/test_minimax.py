from fractions import Fraction

import pytest


def test_renting_or_buying_is_solved_in_fractions(cli, write):
    # Costs as a ratio to the best in hindsight, whose value is known: 1 / (1 - (1 - 1/4)**4).
    rows = [
        f"day {buy}," + ",".join(f"{n if n < buy else buy + 3}/{n}" for n in range(1, 5))
        for buy in range(1, 5)
    ]
    (record,) = cli.json("plan", "minimax", write("c.csv", "\n".join(["buy,a,b,c,d", *rows])))
    assert Fraction(record["value"]) == 1 / (1 - Fraction(3, 4) ** 4)
    assert record["algorithms"] == {f"day {n + 1}": f"{3 ** (3 - n) * 4**n}/175" for n in range(4)}
    assert record["deterministic"] == {"algorithm": "day 4", "cost": "7/4"}
    assert (
        "always day 4"
        in cli("plan", "minimax", write("c.csv", "\n".join(["buy,a,b,c,d", *rows]))).out
    )


@pytest.mark.parametrize(
    ("table", "algorithms", "inputs"),
    [
        ("0.1,0\n0,0.2\n", "12", "12"),
        ("a,b\n0.1,0\n0,0.2\n", "12", "ab"),
        (",a,b\n8,0.1,0\n9,0,0.2\n", "89", "ab"),
        ("algorithm;1;2\n8;1e-1;0\n9;0;1/5\n", "89", "12"),
    ],
)
def test_names_are_optional(cli, write, table, algorithms, inputs):
    (record,) = cli.json("plan", "minimax", write("c.csv", table))
    assert record["value"] == "1/15"
    assert record["algorithms"] == dict(zip(algorithms, ["2/3", "1/3"], strict=True))
    assert record["inputs"] == dict(zip(inputs, ["2/3", "1/3"], strict=True))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("", "needs a row of costs"),
        ("algorithm,a\n", "needs a row of costs"),
        ("algorithm,a,b\nx,1,2\ny,1/0,2\n", 'line 3: "1/0" in column "a" is not a cost'),
        ("algorithm,a,b\nx,1,\n", 'line 2: "" in column "b"'),
        ("algorithm,a,b\nx,1,2\ny,1\n", "line 3: expected 3 fields"),
        ("algorithm,a\nx,1\nx,2\n", "line 3: a second algorithm"),
        pytest.param("1,2\n" * 20_000, "more than 2,500 costs", id="long"),
    ],
)
def test_a_bad_table_is_reported_with_its_line(cli, write, table, cause):
    assert cause in cli.error("plan", "minimax", write("c.csv", table))
