"""The one result type of every approximate answer."""

from typing import Any, NamedTuple


class Estimate(NamedTuple):
    """A best guess, and an interval that holds the truth with probability ``confidence``.

    An exact answer has ``lower == upper``. Bounds that cannot fail have a confidence of 1.

    Attributes:
        value: the best guess.
        lower: the least that the truth may be.
        upper: the most that it may be.
        confidence: the probability that the truth is between the two.
    """

    value: float
    lower: float
    upper: float
    confidence: float

    def to_dict(self) -> dict[str, Any]:
        """The fields in JSON's types, as ``to_plain`` spells them."""
        from .plain import plain  # which imports this module

        return plain(self)


def exactly(value: float) -> Estimate:
    return Estimate(value, value, value, 1.0)


def tidy(number: float) -> float:
    """A whole float as an int, so that counts print as counts."""
    if isinstance(number, float) and number.is_integer() and abs(number) < 2**63:
        return int(number)
    return number
