"""Parsing a filter with sqlglot. Whatever is not translated here is refused."""

import dataclasses
import datetime as dt
import functools
import re
from decimal import Decimal
from typing import Any, ClassVar

import pyarrow as pa
import sqlglot
from sqlglot import exp
from sqlglot.tokenizer_core import Token, TokenType

from ..wording import counted
from ..written_times import parse_times
from .tree import (
    ISO_DATE,
    MIRRORED,
    TIME_PARTS,
    Call,
    Column,
    Filter,
    FilterError,
    Literal,
    Node,
    mistake,
)

_COMPARISONS = {exp.EQ: "=", exp.LT: "<", exp.LTE: "<=", exp.GT: ">", exp.GTE: ">="}
_ARITHMETIC = {exp.Add: "+", exp.Sub: "-", exp.Mul: "*", exp.Div: "/", exp.Mod: "%"}
_FUNCTIONS = {
    **dict.fromkeys(("lower", "upper", "trim", "length", "abs", "date", *TIME_PARTS), 1),
    **dict.fromkeys(("starts_with", "ends_with", "contains", "regexp_matches"), 2),
    "coalesce": None,
}
"""How many arguments each takes."""
_CONDITIONS = {"and", "or", "not", "in", "is null", "is true", "like", "ilike", *MIRRORED}
_CONDITIONS |= {"starts_with", "ends_with", "contains", "regexp_matches"}
_KEYWORDS = {
    *("AND", "OR", "NOT", "IN", "IS", "NULL", "TRUE", "FALSE", "BETWEEN", "LIKE", "ILIKE"),
    *("ESCAPE", "AS", "DISTINCT", "SELECT", "CASE", "CURRENT_DATE", "CURRENT_TIMESTAMP"),
}
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
_QUOTED = (TokenType.STRING, TokenType.IDENTIFIER)
_MOST_DIGITS = 38
_DEEPEST = 32
_MOST_TERMS = 100_000


class _Dialect(sqlglot.Dialect):
    class Tokenizer(sqlglot.Tokenizer):
        IDENTIFIERS: ClassVar = ['"', "`"]


@functools.lru_cache(maxsize=64)
def parse_filter(text: str) -> Filter:
    """Parses a condition such as ``country = 'DE' AND amount > 0``, or raises ``FilterError``."""
    if not text.strip():
        raise FilterError("the filter is empty; write a condition such as country = 'DE'")
    try:
        tree, end = _syntax_tree(text)
        return Filter(_Translator(text).condition(tree), text[:end])
    except RecursionError:
        raise FilterError("the filter is nested too deeply") from None


def _syntax_tree(text: str) -> tuple[Any, int]:
    """Returns sqlglot's tree, and where the condition ends, which a comment may follow."""
    dialect = _Dialect()
    try:
        tokens = dialect.tokenize(text)
    except sqlglot.TokenError:
        closed = re.match(r"""([^'"`]|'[^']*'|"[^"]*"|`[^`]*`)*""", text)
        cause = "a quote is not closed; inside a text, write a quote twice: 'O''Brien'"
        raise mistake(text, closed.end() if closed else 0, cause) from None
    if len(tokens) > 2 * _MOST_TERMS:
        raise FilterError(f"the filter has more than {_MOST_TERMS:,} terms")
    _check_tokens(text, tokens)
    try:
        (tree,) = dialect.parser().parse_into(exp.Condition, tokens, text)
    except sqlglot.ParseError as error:
        raise _syntax_error(text, tokens, error.errors[0] if error.errors else {}) from None
    if tree is None:
        raise mistake(text, len(text), "a condition is missing")
    return tree, tokens[-1].end + 1


def _check_tokens(text: str, tokens: list[Token]) -> None:
    """Refuses what SQL would misread, and frees names such as ``order`` from being keywords."""
    depth = 0
    for number, token in enumerate(tokens):
        kind, word = token.token_type, token.text.upper()
        before = tokens[number - 1].token_type if number else None
        after = tokens[number + 1].token_type if number + 1 < len(tokens) else None
        depth += (kind == TokenType.L_PAREN) - (kind == TokenType.R_PAREN)
        if depth > _DEEPEST:
            raise mistake(text, token.start, f"it is nested too deeply, past {_DEEPEST} brackets")
        if kind == TokenType.WHERE and after in (TokenType.VAR, TokenType.IDENTIFIER):
            raise mistake(text, token.start, "write only the condition, without the word WHERE")
        if kind == TokenType.SEMICOLON:
            raise mistake(text, token.start, "a filter is one condition, without a semicolon")
        if kind == TokenType.NUMBER and (date := _bare_date(text, token.start)):
            raise mistake(text, token.start, f"write a date in single quotes: '{date}'")
        starts_a_value = after in (TokenType.L_PAREN, TokenType.STRING, TokenType.NUMBER)
        is_syntax = word in _KEYWORDS or before in (TokenType.ALIAS, TokenType.DCOLON)
        is_syntax |= word == "FROM" and before in (TokenType.DISTINCT, TokenType.VAR)
        if kind not in _QUOTED and word.isidentifier() and not (is_syntax or starts_a_value):
            is_function = word in sqlglot.Parser.NO_PAREN_FUNCTION_PARSERS
            token.token_type = TokenType.IDENTIFIER if is_function else TokenType.VAR
            token.text = text[token.start : token.end + 1]


def _bare_date(text: str, place: int) -> str | None:
    found = re.compile(r"\d{4}([-/])\d\d?\1\d\d?(?!\d)|\d\d?([-/])\d\d?\2\d{4}\b").match(
        text, place
    )
    return found[0] if found else None


def _syntax_error(text: str, tokens: list[Token], error: dict[str, Any]) -> FilterError:
    at = (each for each in tokens if (each.line, each.col) == (error.get("line"), error.get("col")))
    token, description = next(at, None), str(error.get("description"))
    if "Expecting )" in description:
        return mistake(text, token.start if token else 0, "a bracket is not closed")
    if token is None or (token is tokens[-1] and "unexpected token" not in description.lower()):
        return mistake(text, len(text), "a value is missing")
    cause = (
        "this was not expected; join conditions with AND or OR, and write text in 'single "
        'quotes\' and a name with spaces in "double quotes"'
    )
    return mistake(text, token.start, cause)


def _call(name: str, *arguments: Node) -> Call:
    return Call(name, arguments)


class _Translator:
    def __init__(self, text: str) -> None:
        self._text = text

    def condition(self, tree: Any) -> Node:
        node = self._node(tree)
        if isinstance(node, Call) and node.name in _CONDITIONS:
            return node
        if isinstance(node, Literal) and not isinstance(node.value, bool | None):
            raise self._mistake(tree, "this is a value, not a condition such as country = 'DE'")
        return _call("boolean", node)

    def _node(self, tree: Any) -> Node:
        if tree.args.get("negate"):
            tree.set("negate", None)
            return _call("not", self._node(tree))
        match tree:
            case exp.Paren():
                return self._node(tree.this)
            case exp.And() | exp.Or():
                return _call(tree.key, *map(self.condition, tree.flatten()))
            case exp.Not():
                return _call("not", self.condition(tree.this))
            case exp.Column() | exp.Dot():
                return self._column(tree)
            case exp.Literal():
                return Literal(tree.this if tree.is_string else self._number(tree))
            case exp.Boolean() | exp.Null():
                return Literal(tree.this)
            case exp.Neg():
                return self._negative(self._node(tree.this))
            case exp.Binary() if type(tree) in _ARITHMETIC:
                return _call(_ARITHMETIC[type(tree)], *self._sides(tree))
            case exp.Cast():
                return self._cast(tree)
            case exp.Interval():
                return self._interval(tree)
            case exp.Predicate() | exp.Escape() if not isinstance(tree, exp.Func):
                return self._predicate(tree)
        return self._function(tree)

    def _sides(self, tree: Any) -> tuple[Node, Node]:
        return self._node(tree.this), self._node(tree.expression)

    def _predicate(self, tree: Any) -> Node:
        match tree:
            case exp.NEQ():
                return _call("not", self._compare(tree, "=", *self._sides(tree)))
            case exp.NullSafeEQ():
                return self._same(tree)
            case exp.NullSafeNEQ():
                return _call("not", self._same(tree))
            case exp.Between() if not tree.args.get("symmetric"):
                value, low, high = (self._node(tree.args[n]) for n in ("this", "low", "high"))
                ends = self._compare(tree, ">=", value, low), self._compare(tree, "<=", value, high)
                return _call("and", *ends)
            case exp.In():
                return self._in(tree)
            case exp.Is(expression=exp.Null()):
                return _call("is null", self._node(tree.this))
            case exp.Is(expression=exp.Boolean()):
                tested = self.condition(tree.this)
                return _call("is true", tested if tree.expression.this else _call("not", tested))
            case exp.Is():
                raise self._mistake(tree, "IS takes NULL, TRUE or FALSE; compare a value with =")
            case exp.Like() | exp.ILike():
                return self._like(tree, "")
            case exp.Escape(this=exp.Like() | exp.ILike()):
                like = self._like(tree.this, self._text_of(tree.expression))
                return _call("not", like) if tree.this.args.get("negate") else like
            case _ if type(tree) in _COMPARISONS:
                return self._compare(tree, _COMPARISONS[type(tree)], *self._sides(tree))
        raise self._unsupported(tree)

    def _compare(self, tree: Any, name: str, left: Node, right: Node) -> Node:
        if isinstance(tree.this, exp.Predicate):
            raise self._mistake(tree, "comparisons do not chain; join two with AND, or use BETWEEN")
        if isinstance(left, Literal) and not isinstance(right, Literal):
            return _call(MIRRORED[name], right, left)
        if isinstance(right, Column):
            right = dataclasses.replace(right, may_be_text=True)
        return _call(name, left, right)

    def _same(self, tree: Any) -> Node:
        left, right = self._sides(tree)
        both_null = _call("and", _call("is null", left), _call("is null", right))
        if Literal(None) in (left, right):
            return both_null
        return _call("or", _call("is true", self._compare(tree, "=", left, right)), both_null)

    def _in(self, tree: Any) -> Node:
        if not tree.expressions:
            raise self._mistake(tree, "IN takes a list of values in brackets: IN ('DE', 'FR')")
        value, terms = self._node(tree.this), list[Node]()
        lists: dict[tuple[type, bool], list[Node]] = {}
        for item in map(self._node, tree.expressions):
            if not isinstance(item, Literal):
                terms.append(self._compare(tree, "=", value, item))
            elif item.value is None:
                terms.append(_call("boolean", item))
            else:
                zoned = getattr(item.value, "tzinfo", None) is not None
                lists.setdefault((type(item.value), zoned), []).append(item)
        terms += [_call("in", value, *items) for items in lists.values()]
        return _call("or", *terms) if len(terms) > 1 else terms[0]

    def _like(self, tree: Any, escape: str) -> Node:
        """The pattern is given as Arrow takes it, with a backslash for its escape."""
        if len(escape) > 1:
            raise self._mistake(tree, "ESCAPE takes one character")
        pieces, characters = [], iter(self._text_of(tree.expression))
        for character in characters:
            if is_escape := character == escape:
                character = next(characters, "")
            if not character:
                raise self._mistake(tree.expression, "the pattern ends with its escape character")
            is_plain = character == "\\" or (is_escape and character in "%_")
            pieces.append("\\" * is_plain + character)
        return _call(tree.key, self._node(tree.this), Literal("".join(pieces)))

    def _text_of(self, tree: Any) -> str:
        if not tree.is_string:
            example = tree.name.replace("'", "''") if isinstance(tree, exp.Column) else "abc%"
            raise self._mistake(tree, f"write a text in single quotes here: '{example}'")
        return tree.this

    def _column(self, tree: Any) -> Column:
        parts = [each for each in tree.dfs() if not isinstance(each, (exp.Column, exp.Dot))]
        if not all(isinstance(each, exp.Identifier) for each in parts):
            raise self._unsupported(tree)
        parts.sort(key=lambda each: each.meta.get("start", 0))
        return Column(".".join(each.name for each in parts), self._place(tree))

    def _number(self, tree: Any) -> int | float | Decimal:
        try:
            number = Decimal(tree.this)
        except ArithmeticError:
            raise self._mistake(tree, "this is not a number") from None
        if "e" in tree.this.lower() or len(tree.this) > _MOST_DIGITS:
            return float(number)
        return int(number) if tree.this.isdigit() and number < 2**63 else number

    def _negative(self, node: Node) -> Node:
        if isinstance(node, Literal) and isinstance(node.value, Decimal):
            return Literal(node.value.copy_negate())
        if isinstance(node, Literal) and type(node.value) in (int, float):
            return Literal(-node.value)
        return _call("-", Literal(0), node)

    def _cast(self, tree: Any) -> Node:
        node, kind = self._node(tree.this), tree.to.this.name
        if kind == "TIME" and isinstance(node, Literal):
            try:
                return Literal(dt.time.fromisoformat(node.value))
            except (TypeError, ValueError):
                raise self._mistake(tree, "write a time of day as '09:30:00'") from None
        if kind == "DATE" or kind.startswith(("TIMESTAMP", "DATETIME")):
            return self._as_time(tree, "date" if kind == "DATE" else "timestamp", node)
        if tree.to.is_type(*exp.DataType.TEXT_TYPES):
            return _call("text", node)
        if tree.to.is_type(*exp.DataType.INTEGER_TYPES):
            return _call("round", node)
        if tree.to.is_type(*exp.DataType.FLOAT_TYPES):
            return _call("*", node, Literal(1.0))
        if kind == "BOOLEAN":
            return _call("boolean", node)
        raise self._mistake(tree, "CAST gives DATE, TIMESTAMP, TEXT, INTEGER, DOUBLE or BOOLEAN")

    def _as_time(self, tree: Any, name: str, node: Node) -> Node:
        if not isinstance(node, Literal):
            return _call(name, node)
        written = parse_times(pa.array([text := str(node.value)]))
        if not (ISO_DATE.match(text) and written.parsed[0]):
            raise self._mistake(tree, "write a date as '2024-05-17', or '2024-05-17 09:30:00'")
        epoch = dt.datetime(1970, 1, 1, tzinfo=dt.UTC if written.zoned[0] else None)
        try:
            time = epoch + dt.timedelta(microseconds=int(written.micros[0]))
        except OverflowError:
            raise self._mistake(tree, "a time must be within the years 1 to 9999 in UTC") from None
        return Literal(dt.date(*map(int, re.findall(r"\d+", text)[:3])) if name == "date" else time)

    def _interval(self, tree: Any) -> Literal:
        unit = tree.text("unit").lower().removesuffix("s")
        if unit not in _SECONDS or not re.fullmatch(r"-?\d{1,6}", count := tree.text("this")):
            cause = "write an interval as INTERVAL 7 DAY, in seconds, minutes, hours, days or weeks"
            raise self._mistake(tree, cause)
        return Literal(dt.timedelta(seconds=int(count) * _SECONDS[unit]))

    def _function(self, tree: Any) -> Node:
        if not isinstance(tree, exp.Func):
            raise self._unsupported(tree)
        name = (tree.name if isinstance(tree, exp.Anonymous) else tree.sql_name()).lower()
        arguments = list(tree.iter_expressions())
        if isinstance(tree, exp.Extract):
            name, arguments = tree.name.lower(), [tree.expression]
        if name in ("now", "today", "current_date", "current_timestamp"):
            cause = "a filter must mean the same on a rerun, so write the date: '2024-05-17'"
            raise self._mistake(tree, cause)
        if name not in _FUNCTIONS or tree.args.get("position"):
            cause = f"{name}() is not supported; the functions are {', '.join(sorted(_FUNCTIONS))}"
            raise self._mistake(tree, cause)
        if not arguments or len(arguments) != (_FUNCTIONS[name] or len(arguments)):
            raise self._mistake(
                tree, f"{name}() takes {counted(_FUNCTIONS[name] or 2, 'argument')}"
            )
        if _FUNCTIONS[name] == 2:
            return _call(name, self._node(arguments[0]), Literal(self._text_of(arguments[1])))
        if name == "date":
            return self._as_time(tree, name, self._node(arguments[0]))
        return _call(name, *map(self._node, arguments))

    def _unsupported(self, tree: Any) -> FilterError:
        if isinstance(tree, (exp.Parameter, exp.Placeholder)):
            return self._mistake(tree, f'if it is a column, write it in quotes: "{tree.sql()}"')
        return self._mistake(tree, f"a filter cannot have this: {tree.sql()[:60]}")

    def _mistake(self, tree: Any, cause: str) -> FilterError:
        return mistake(self._text, self._place(tree), cause)

    def _place(self, tree: Any) -> int:
        return min((each.meta["start"] for each in tree.walk() if "start" in each.meta), default=0)
