"""From a pattern's tree to a deterministic table (Glushkov, 1961; Rabin and Scott, 1959).

Each mention of a symbol is a position, and a state is the set of positions that may come next, held
as the bits of an integer. There can be exponentially many, so positions, states and steps are all
counted as they are made.
"""

from collections.abc import Iterator
from typing import NamedTuple

from .syntax import Chain, Choice, Node, OneOf

MOST_STATES = 2_000
_MOST_POSITIONS = 4_000
_MOST_STEPS = 3_000_000
_END = 1  # position 0, which may come next when the stream may end


class _Piece(NamedTuple):
    first: int = 0
    last: int = 0
    optional: bool = True


def determinise(tree: Node, symbols: int) -> tuple[list[list[int]], list[bool]]:
    """Each state's row of next states, and whether it accepts. State 0 is dead and 1 the start."""
    positions = _Positions(symbols)
    start = positions.join(positions.build(tree), _Piece(_END, 0, False)).first
    states, numbers, rows = [0, start], {0: 0, start: 1}, []
    for state in states:  # which grows as states are found
        targets = {}
        for matched in dict.fromkeys(state & mask for mask in positions.matching):
            following = positions.after(matched)
            if following not in numbers:
                if len(states) > MOST_STATES:
                    raise ValueError(
                        f"pattern needs more than {MOST_STATES:,} states; "
                        "use smaller counts, above all after .*"
                    )
                numbers[following] = len(states)
                states.append(following)
            targets[matched] = numbers[following]
        rows.append([targets[state & mask] for mask in positions.matching])
    return rows, [bool(state & _END) for state in states]


class _Positions:
    def __init__(self, symbols: int) -> None:
        self.matching = [0] * symbols
        self._follow, self._steps = [0], 0

    def build(self, node: Node) -> _Piece:
        self._spend(10)
        if isinstance(node, OneOf):
            return self._position(node)
        piece = _Piece()
        if isinstance(node, Chain):
            for part in node.parts:
                piece = self.join(piece, self.build(part))
        elif isinstance(node, Choice):
            piece = _Piece(optional=False)
            for first, last, optional in map(self.build, node.parts):
                piece = _Piece(piece.first | first, piece.last | last, piece.optional or optional)
        else:
            copies = max(node.least, 1) if node.most is None else node.most
            # Built from the right, as x(x(x)?)?, so that a copy leads only to the next.
            for number in reversed(range(copies)):
                copy = self.build(node.part)
                if node.most is None and number == copies - 1:
                    self.join(copy, copy)
                piece = self.join(copy, piece)
                piece = piece._replace(optional=piece.optional or number >= node.least)
        return piece

    def join(self, left: _Piece, right: _Piece) -> _Piece:
        for position in self._members(left.last):
            self._follow[position] |= right.first
        return _Piece(
            left.first | (right.first if left.optional else 0),
            right.last | (left.last if right.optional else 0),
            left.optional and right.optional,
        )

    def after(self, positions: int) -> int:
        following = 0
        for position in self._members(positions):
            following |= self._follow[position]
        return following

    def _position(self, node: OneOf) -> _Piece:
        if len(self._follow) > _MOST_POSITIONS:
            raise ValueError(
                f"pattern has more than {_MOST_POSITIONS:,} symbols with its counts written out; "
                "use smaller counts"
            )
        bit = 1 << len(self._follow)
        self._follow.append(0)
        symbols = set(range(len(self.matching))) - node.symbols if node.negated else node.symbols
        for symbol in symbols:
            self.matching[symbol] |= bit
        return _Piece(bit, bit, False)

    def _members(self, positions: int) -> Iterator[int]:
        self._spend(positions.bit_count())
        while positions:
            highest = positions.bit_length() - 1
            positions ^= 1 << highest
            yield highest

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > _MOST_STEPS:
            raise ValueError(
                f"pattern takes more than {_MOST_STEPS:,} steps to compile; use smaller counts"
            )
