"""The answer to whether a stream matches a pattern."""

import dataclasses


@dataclasses.dataclass(frozen=True)
class PatternMatch:
    """Whether a stream matches. It is true if ``ok``."""

    ok: bool
    events: int
    failed_at: int | None
    """The first event, from 1, that had no place. None if the stream matches or only ends early."""
    error_probability: float = 0.0

    def __bool__(self) -> bool:
        return self.ok
