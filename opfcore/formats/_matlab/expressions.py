"""Parse expressions, with MATLAB's precedence and its rules for spaces inside brackets."""

from collections.abc import Iterator
from contextlib import contextmanager

from opfcore.formats._matlab import syntax
from opfcore.formats._matlab.scanner import Scanner, Token
from opfcore.formats._matlab.syntax import Expression, FatalError, MatlabError

#: Brackets, signs and ``if`` blocks inside one another.
MAX_DEPTH = 32

_LEVELS = ("||", "&&", "|", "&", "< <= > >= == ~=", ":", "+ -", "* / .* ./")
_PRECEDENCE = {symbol: level for level, row in enumerate(_LEVELS) for symbol in row.split()}
_SIGNS = ("+", "-", "~")


class ExpressionParser(Scanner):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._in_brackets = False

    def accept(self, *kinds: str) -> bool:
        if self.token.kind not in kinds:
            return False
        self.advance()
        return True

    def expect(self, kind: str, wanted: str | None = None) -> Token:
        if self.token.kind != kind:
            raise self.unexpected(wanted or repr(kind))
        return self.advance()

    def unexpected(self, wanted: str) -> MatlabError:
        if self.token.kind == "bad":
            return MatlabError(self.token.text, self.token.at)
        ends = {"\n": "the end of the line", "eof": "the end of the file"}
        found = ends.get(self.token.kind, repr(self.token.text[:40]))
        return MatlabError(f"Expected {wanted}, but found {found}.", self.token.at)

    @contextmanager
    def nested(self, *, in_brackets: bool) -> Iterator[None]:
        if self._depth == MAX_DEPTH:
            raise FatalError(
                f"This is nested more than {MAX_DEPTH} deep, which is the limit. Split it into "
                "several statements.",
                self.token.at,
            )
        outer, self._in_brackets = self._in_brackets, in_brackets
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
            self._in_brackets = outer

    def expression(self, least: int = 0) -> Expression:
        """An expression whose operators have at least this precedence."""
        value = self._signed()
        while (level := self._precedence()) >= least:
            rest = []
            while self._precedence() == level:
                rest.append((self.advance().kind, self.expression(level + 1)))
            if level == _PRECEDENCE[":"]:
                value = syntax.Range([value, *(operand for _, operand in rest)])
            else:
                value = syntax.Chain(value, rest)
        return value

    def _precedence(self) -> int:
        """That of the next token, or -1. ``[1 -2]`` has two elements, and ``[1 - 2]`` one."""
        if self.token.kind in _SIGNS and self._separated() and not self.space_follows():
            return -1
        return _PRECEDENCE.get(self.token.kind, -1)

    def _separated(self) -> bool:
        return self._in_brackets and self.token.spaced

    def _signed(self, *, exponent: bool = False) -> Expression:
        """A power binds tighter than the sign before it, but an exponent may have its own."""
        if self.token.kind in _SIGNS:
            with self.nested(in_brackets=self._in_brackets):
                return syntax.Unary(self.advance().kind, self._signed(exponent=exponent))
        value = self._primary()
        if exponent:
            return value
        rest: list[tuple[str, Expression]] = []
        while self.token.kind in ("^", ".^", "'"):
            operator = self.advance().kind
            operand = syntax.Everything() if operator == "'" else self._signed(exponent=True)
            rest.append((operator, operand))
        return syntax.Chain(value, rest) if rest else value

    def _primary(self) -> Expression:
        match self.token.kind:
            case "number":
                return syntax.Constant(float(self.advance().text.lower().replace("d", "e")))
            case "text":
                return syntax.Constant(self.advance().text)
            case "name" if self.token.text == "end":
                self.advance()
                return syntax.Last()
            case "name":
                return self.reference()
            case "(":
                with self.nested(in_brackets=False):
                    self.advance()
                    value = self.expression()
                    self.expect(")")
                return value
            case "[":
                return syntax.Matrix(self._rows("]"))
            case "{":
                rows = [row for row in self._rows("}") if isinstance(row, syntax.Row)]
                return syntax.Cell([element for row in rows for element in row.elements])
        raise self.unexpected("a value")

    def reference(self) -> syntax.Reference:
        first = self.expect("name", "a name")
        path = [first.text]
        while not self._separated() and self.accept("."):
            path.append(self.expect("name", "the name of a field").text)
        if len(path) > MAX_DEPTH:
            raise MatlabError(f"Fields are nested beyond the limit of {MAX_DEPTH}.", first.at)
        called = self.token.kind == "(" and not self._separated()
        return syntax.Reference(tuple(path), self._arguments() if called else None, first.at)

    def _arguments(self) -> list[Expression]:
        arguments: list[Expression] = []
        with self.nested(in_brackets=False):
            self.advance()
            while not self.accept(")"):
                if arguments:
                    self.expect(",", "',' or ')'")
                arguments.append(syntax.Everything() if self.accept(":") else self.expression())
        return arguments

    def _rows(self, closing: str) -> list[syntax.Row | syntax.PlainRows]:
        rows: list[syntax.Row | syntax.PlainRows] = []
        with self.nested(in_brackets=True):
            opening = self.advance()
            while not self.accept(closing):
                if not self.accept(";", "\n"):
                    plain = self.plain_rows() if closing == "]" else self._texts()
                    rows.append(plain or self._row(opening, closing))
        return rows

    def _texts(self) -> syntax.Row | None:
        """A cell array is kept flat, so a column of names can stand as one row."""
        at, texts = self.token.at, self.plain_texts()
        return syntax.Row([syntax.Constant(text) for text in texts], at) if texts else None

    def _row(self, opening: Token, closing: str) -> syntax.Row:
        row = syntax.Row([], self.token.at)
        while self.token.kind not in (";", "\n", closing):
            if self.token.kind in ("eof", "="):
                raise MatlabError(
                    f"The {opening.text} on this line is never closed. Add {closing}; after its "
                    "last row, and check that the file is complete.",
                    opening.at,
                )
            row.elements.append(self.expression())
            ends = self.token.kind in (";", "\n", "eof", closing)
            if not (ends or self.accept(",") or self.token.spaced):
                raise self.unexpected(f"a space, a comma or {closing!r}")
        return row
