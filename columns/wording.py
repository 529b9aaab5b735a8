"""Comparing names as people write them, and the parts that messages share."""

import difflib
import unicodedata
from collections.abc import Iterable


def loosely(name: str) -> str:
    """A column's name without what people vary: letter case, spacing, the form of accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def counted(number: int, noun: str) -> str:
    """Returns "1 row" or "2 rows"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def is_or_are(number: int) -> str:
    return "is" if number == 1 else "are"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error message: the closest choice, or else the first few."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    closest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if closest:
        return f'did you mean "{by_lower_case[closest[0]]}"?'
    shown = [f'"{choice}"' for choice in by_lower_case.values()]
    return "there are " + (", ".join(shown[:8]) or "none") + (", ..." if len(shown) > 8 else "")
