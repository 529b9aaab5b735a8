"""Which algorithm to run when the input is unknown (Yao's minimax principle, 1977).

For a table of costs, algorithms by inputs, the worst expected cost of the best random choice of
algorithm equals the cost of the best single algorithm on the hardest random choice of input. Each
side is a linear programme, solved in rationals; the two answers are checked against each other,
which proves both optimal. The simplex method suits tables of some dozens of rows and columns.
"""

import numbers
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from .core.plain import plain

Table = Sequence[Sequence[Fraction]]


class Minimax(NamedTuple):
    """The solution of a table of costs. Where several mixtures are optimal, it holds one.

    Attributes:
        value: the expected cost that ``algorithms`` never exceeds, and nothing beats on ``inputs``.
        algorithms: how often to run each row.
        inputs: how often the hardest workload gives each column.
    """

    value: Fraction
    algorithms: tuple[Fraction, ...]
    inputs: tuple[Fraction, ...]

    def to_dict(self) -> dict[str, Any]:
        """The fields in JSON's types, as ``to_plain`` spells them."""
        return plain(self)


def solve_minimax(costs: Iterable[Iterable[Any]]) -> Minimax:
    """Solves a table with a row for each algorithm and a column for each input, exactly.

    A float is taken as the decimal that it prints as, so 0.1 is 1/10.

    Args:
        costs: the rows of the table, of finite numbers.

    Example:
        >>> solve_minimax([[1, 3], [3, 1]]).algorithms
        (Fraction(1, 2), Fraction(1, 2))
    """
    rows = [
        [_rational(cost, f"costs[{row}][{column}]") for column, cost in enumerate(cells)]
        for row, cells in enumerate(costs)
    ]
    if not rows or not rows[0]:
        raise ValueError("costs needs at least one algorithm and one input")
    for row, cells in enumerate(rows):
        if len(cells) != len(rows[0]):
            raise ValueError(
                f"costs[{row}] has {len(cells)} costs, but costs[0] has {len(rows[0])}"
            )
    columns = list(zip(*rows, strict=True))
    algorithms = _safest_mixture(columns)
    inputs = _safest_mixture([[-cost for cost in cells] for cells in rows])
    at_most, at_least = max(_expected(columns, algorithms)), min(_expected(rows, inputs))
    if at_most != at_least or min(algorithms + inputs) < 0:
        raise ArithmeticError(f"sympy's mixtures are not optimal: {at_least} against {at_most}")
    return Minimax(at_most, algorithms, inputs)


def _safest_mixture(losses: Table) -> tuple[Fraction, ...]:
    """The mixture of columns whose largest expected loss, over the rows, is least."""
    from sympy.solvers.simplex import linprog  # takes half a second to import

    # With every loss positive, x = mixture / value has the largest sum such that losses x <= 1.
    # That holds at x = 0, so the simplex method needs no search for a starting point.
    shift = 1 - min(map(min, losses))
    positive = [[loss + shift for loss in row] for row in losses]
    _, solution = linprog([-1] * len(losses[0]), positive, [1] * len(losses))
    weights = [Fraction(int(x.numerator), int(x.denominator)) for x in solution]
    total = sum(weights)
    return tuple(weight / total for weight in weights)


def _expected(table: Table, mixture: Sequence[Fraction]) -> list[Fraction]:
    return [
        sum((cost * share for cost, share in zip(row, mixture, strict=True)), Fraction())
        for row in table
    ]


def _rational(cost: Any, place: str) -> Fraction:
    if isinstance(cost, bool) or not isinstance(cost, (numbers.Real, Decimal)):
        raise TypeError(f"{place} must be a number, not {cost!r}")
    try:
        return Fraction(str(cost))
    except ValueError:
        raise ValueError(f"{place} must be finite, not {cost}") from None
