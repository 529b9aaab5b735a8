"""`plan`."""

from argparse import ArgumentParser

from . import flags, parsers
from .command import Command


def _goal(parser: ArgumentParser) -> None:
    either = parser.add_mutually_exclusive_group()
    either.add_argument(
        "--error", type=parsers.share, metavar="E", help="the error to reach (default: each one's)"
    )
    either.add_argument(
        "--memory",
        type=parsers.byte_size,
        metavar="SIZE",
        help="find the least error that fits in this much a sketch, such as 64KB",
    )
    flags.confidence(parser)
    parser.add_argument(
        "--expected",
        type=parsers.whole_number(1),
        default=10_000_000,
        metavar="N",
        help="how many values each sketch will get, taken to be all different (default: 1e7)",
    )
    parser.add_argument(
        "--sketch", action="append", metavar="NAME", help="plan only this sketch (repeatable)"
    )


COMMANDS = [
    Command(
        "plan",
        "Each sketch's size for an error, or its error for a size",
        "plan:plan",
        [_goal, flags.output],
        ["plan --error 0.01 --expected 1e9", "plan --memory 64KB --confidence 0.99"],
        "It reads no data.",
        inputs="",
    )
]
