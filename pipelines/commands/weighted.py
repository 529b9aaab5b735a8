"""The flags that make `graph matching` weigh its edges."""

from argparse import Action, ArgumentParser, Namespace
from typing import Any


class _ImpliesWeighted(Action):
    def __call__(self, parser: ArgumentParser, options: Namespace, value: Any, *_: Any) -> None:
        setattr(options, self.dest, value)
        options.weighted = True


def add_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("weights")
    group.add_argument(
        "--weighted",
        action="store_true",
        help="seek the most weight, not the most edges; --weight and --method imply it",
    )
    group.add_argument(
        "--weight",
        action=_ImpliesWeighted,
        metavar="NAME",
        help="the weight's column (default: the third)",
    )
    group.add_argument(
        "--method",
        action=_ImpliesWeighted,
        choices=("local-ratio", "classes", "randomised", "derandomised"),
        default="local-ratio",
        help="these reach 1/2 (the default), 1/8, 1/4.911 on average, and 1/4.911 of the best "
        "weight, each times 1 - error (default error: 0.05)",
    )
