"""What the command line knows of a command before it runs."""

import argparse
from collections.abc import Callable, Sequence
from typing import NamedTuple

AddFlags = Callable[[argparse.ArgumentParser], None]


class Command(NamedTuple):
    name: str
    """One word, or two for a member of a family."""
    summary: str
    job: str
    """``module:function`` in ``jobs``. It takes the options and returns the exit code."""
    flags: Sequence[AddFlags]
    examples: Sequence[str]
    details: str = ""
    inputs: str = "INPUT..."
    """How the usage line shows the inputs; in brackets if optional, and empty if there are none."""
    check: Callable[[argparse.Namespace], str | None] = lambda _: None
    """Says what is wrong with the flags taken together, before Beam is imported."""
