"""Reading a regular expression, whose symbols are names or single characters, into a tree."""

import re
import string
from typing import NamedTuple, NoReturn, TypeAlias

MOST_SYMBOLS = 1_000
_DEEPEST = 50
_NAME = re.compile(r"""([^\s()\[\]{}|*+?.^$\\"']+)|"([^"]*)"|'([^']*)'""")
_COUNT = re.compile(r"\{(?:(\d{1,9})|(\d{0,9}),(\d{0,9}))\}")
_REPEATS = {"*": (0, None), "+": (1, None), "?": (0, 1)}
_CONTROLS = {"n": "\n", "r": "\r", "t": "\t", "f": "\f", "v": "\v"}
_CLASSES = {
    "d": string.digits,
    "s": string.whitespace,
    "w": string.ascii_letters + string.digits + "_",
}
_REFUSED = [
    (re.compile(start), cause)
    for start, cause in [
        (r"\\[1-9]|\(\?P=", "a backreference is not regular, so no automaton can check it"),
        (r"\(\?(R|\d|&|P>)", "recursion is not regular, so no automaton can check it"),
        (r"\(\?\(", "a conditional group is not supported"),
        (r"\(\?<?[=!]", "lookahead and lookbehind are not supported"),
        (r"\(\?[^:]", "flags, named groups and atomic groups are not supported"),
        (r"[$^]|\\[AZbB]", "anchors are not supported; the whole stream must match"),
    ]
]


class OneOf(NamedTuple):
    """One symbol: any of these, by number, or if ``negated`` any other."""

    symbols: frozenset[int]
    negated: bool = False


class Chain(NamedTuple):
    parts: list["Node"]


class Choice(NamedTuple):
    parts: list["Node"]


class Repeat(NamedTuple):
    part: "Node"
    least: int
    most: int | None


Node: TypeAlias = OneOf | Chain | Choice | Repeat


def parse(pattern: str, characters: bool) -> tuple[Node, list[str]]:
    """The tree, and the names of its symbols in order of first mention."""
    parser = _Parser(pattern, characters)
    tree = parser.choice(0)
    if parser.peek():
        parser.refuse('this ")" closes nothing')
    return tree, list(parser.numbers)


class _Parser:
    def __init__(self, pattern: str, characters: bool) -> None:
        self._text, self._characters, self._at = pattern, characters, 0
        self.numbers: dict[str, int] = {}

    def refuse(self, cause: str) -> NoReturn:
        raise ValueError(f"pattern, at character {self._at + 1}: {cause}")

    def peek(self) -> str:
        while not self._characters and self._text[self._at : self._at + 1].isspace():
            self._at += 1
        return self._text[self._at : self._at + 1]

    def choice(self, depth: int) -> Node:
        if depth > _DEEPEST:
            self.refuse(f"groups are nested more than {_DEEPEST} deep")
        options: list[Node] = []
        while not options or self._take("|"):
            parts = []
            while self.peek() not in ("", "|", ")"):
                parts.append(self._repeated(self._atom(depth)))
            options.append(Chain(parts))
        return Choice(options)

    def _take(self, text: str) -> bool:
        self.peek()
        found = self._text.startswith(text, self._at)
        self._at += len(text) * found
        return found

    def _repeated(self, part: Node) -> Node:
        least: int
        most: int | None
        if (mark := self.peek()) in _REPEATS:
            least, most = _REPEATS[mark]
            self._at += 1
        elif mark == "{":
            count = _COUNT.match(self._text, self._at)
            if count is None:
                self.refuse("a count looks like {3}, {2,5} or {2,}")
            low, high = count[1] or count[2], count[1] or count[3]
            least, most = int(low or 0), int(high) if high else None
            if most is not None and most < least:
                self.refuse(f"the count {count[0]} runs backwards")
            self._at = count.end()
        else:
            return part
        self._take("?")  # a lazy repeat matches the same streams
        if self.peek() == "+":
            self.refuse("possessive repeats are not supported")
        return Repeat(part, least, most)

    def _atom(self, depth: int) -> Node:
        for start, cause in _REFUSED:
            if start.match(self._text, self._at):
                self.refuse(cause)
        if self.peek() in "*+?{":
            self.refuse(f'"{self.peek()}" has nothing to repeat')
        if self._take("(?:") or self._take("("):
            group = self.choice(depth + 1)
            if not self._take(")"):
                self.refuse('a ")" is missing')
            return group
        if self._take("."):
            return OneOf(frozenset(), negated=True)
        if self._take("["):
            return self._set()
        for letter, members in _CLASSES.items():
            if self._characters and self._take("\\" + letter.upper()):
                return OneOf(frozenset(map(self._number, members)), negated=True)
        return OneOf(frozenset(map(self._number, self._names())))

    def _set(self) -> OneOf:
        negated = self._take("^")
        symbols: set[int] = set()
        while not (symbols and self._take("]")):
            names = self._names()
            if self._characters and not self._text.startswith("-]", self._at) and self._take("-"):
                last = self._names()
                if len(names) > 1 or len(last) > 1 or last < names:
                    self.refuse("a range runs from one character to a later one")
                codes = range(ord(names[0]), ord(last[0]) + 1)
                symbols.update(self._number(chr(c)) for c in codes)
            else:
                symbols.update(map(self._number, names))
        return OneOf(frozenset(symbols), negated)

    def _names(self) -> list[str]:
        """One name, or the members of a class such as ``\\d``."""
        if not (first := self.peek()):
            self.refuse('a "]" is missing')
        if not self._characters:
            name = _NAME.match(self._text, self._at)
            if name is None:
                self.refuse(f"expected a name, not {first}; put one with punctuation in quotes")
            self._at = name.end()
            return [name[name.lastindex or 0]]
        if first != "\\":
            self._at += 1
            return [first]
        letter = self._text[self._at + 1 : self._at + 2]
        if not letter or (letter.isalnum() and letter not in _CLASSES | _CONTROLS):
            self.refuse(f"the escape \\{letter} is not supported here")
        self._at += 2
        return list(_CLASSES.get(letter) or _CONTROLS.get(letter, letter))

    def _number(self, name: str) -> int:
        number = self.numbers.setdefault(name, len(self.numbers))
        if number == MOST_SYMBOLS:
            self.refuse(f"it names more than {MOST_SYMBOLS:,} symbols")
        return number
