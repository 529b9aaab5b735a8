"""The flags that the `graph` commands share."""

from argparse import ArgumentParser

from . import flags, parsers


def edges(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("edges")
    group.add_argument("--source", metavar="NAME", help="one end's column (default: the first)")
    group.add_argument("--target", metavar="NAME", help="the other's (default: the second)")
    group.add_argument(
        "--two-sided",
        action="store_true",
        help="sources and targets are different things even where their ids are equal",
    )
    group.add_argument(
        "--vertices",
        type=parsers.whole_number(0),
        metavar="N",
        help="how many vertices there are, isolated ones included",
    )
    flags.by(group)
    parser.set_defaults(expects_edges=True)
