"""The command line. ``main``, the flags and the JSON fields are public."""

from typing import TYPE_CHECKING, Any

from .. import sources
from .cli import main

if TYPE_CHECKING:
    from ..sources import ReadKafka

__all__ = ["ReadKafka", "main"]


def __getattr__(name: str) -> Any:
    if name != "ReadKafka":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return sources.ReadKafka
