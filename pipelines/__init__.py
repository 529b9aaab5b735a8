"""The command line, and its reader of Kafka. These names, the flags and the JSON are public."""

from typing import TYPE_CHECKING, Any

from .cli import main

if TYPE_CHECKING:
    from .topics.kafka_source import ReadKafka

__all__ = ["ReadKafka", "main"]


def __getattr__(name: str) -> Any:
    """Imports Beam only for those who want the transform."""
    if name != "ReadKafka":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .topics.kafka_source import ReadKafka

    return ReadKafka
