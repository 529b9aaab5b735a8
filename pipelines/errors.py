"""The failures that are the user's to mend. Each ends the command with one line and exit code 2."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator

BAD_INPUT, JOB_FAILED, INTERRUPTED, PIPE_CLOSED = 2, 3, 130, 141  # exit codes


class InputError(Exception):
    """Bad usage or bad input. The message names the place and the cause."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        # Beam raises it again with the step's name added.
        self.message = message.partition(" [while running '")[0]


class DryRun(Exception):
    """Ends a command once its job is built."""


class RowError(Exception):
    """A fault in one row of a batch. The reader adds the file and the place."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row, self.cause = row, cause


@contextlib.contextmanager
def checking_parameters() -> Iterator[None]:
    """Reports the library's refusal of a parameter as bad usage."""
    try:
        yield
    except (TypeError, ValueError) as refusal:
        raise InputError(str(refusal)) from refusal


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """The end of a message about a misspelt flag or command; empty if nothing is close."""
    closest = difflib.get_close_matches(word, list(choices), n=1)
    return f"; did you mean {closest[0]}?" if closest else ""
