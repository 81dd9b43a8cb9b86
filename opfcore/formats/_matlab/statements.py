"""Parse a whole file: an optional function header, then assignments and ``if`` blocks."""

from opfcore.formats._matlab import syntax
from opfcore.formats._matlab.expressions import ExpressionParser
from opfcore.formats._matlab.syntax import MatlabError, Statement

_SEPARATORS = (";", ",", "\n")
_BLOCK_ENDS = frozenset({"end", "endif", "endfunction", "else", "elseif"})
_COMMANDS = frozenset({"define_constants", "return"})
_REMEDY = (
    "A case file may hold assignments and if blocks only. Remove the statement, or run the file in "
    "MATLAB and write the result with savecase."
)


def parse(text: str) -> syntax.Program:
    return _StatementParser(text).program()


class _StatementParser(ExpressionParser):
    def program(self) -> syntax.Program:
        self._skip_separators()
        is_function = self._accept_word("function")
        outputs = self._header() if is_function else []
        body = self._block()
        if is_function and self._accept_word("end", "endfunction"):
            self._skip_separators()
        self.expect("eof", "the end of the file")
        return syntax.Program(outputs, body)

    def _header(self) -> list[str]:
        outputs = self._names() if self.token.kind == "[" else [self.expect("name", "a name").text]
        self.expect("=", "'=', as in 'function mpc = name',")
        # MATLAB goes by the file's name, so people get away with names such as "30-bus" here.
        while self.token.kind not in ("(", "eof", *_SEPARATORS):
            self.advance()
        if self.accept("("):
            self.expect(")", "')', because a case takes no arguments,")
        return outputs

    def _block(self) -> list[Statement]:
        body: list[Statement] = []
        while True:
            self._skip_separators()
            if self.token.kind == "eof" or self._word() in _BLOCK_ENDS:
                return body
            body.append(self._statement())
            if self.token.kind not in ("eof", *_SEPARATORS):
                raise self.unexpected("the end of the statement")

    def _statement(self) -> Statement:
        first = self.token
        if self._accept_word("if"):
            return self._conditional(first.at)
        if self._accept_word(*_COMMANDS):
            self._empty_arguments()
            return syntax.Command(first.text, first.at)
        if first.kind == "[":
            names = self._names()
            self.expect("=")
            function = self.expect("name", "a function such as idx_bus").text
            self._empty_arguments()
            return syntax.Unpacking(names, function, first.at)
        if first.kind == "name":
            target = self.reference()
            if self.accept("="):
                return syntax.Assignment(target, self.expression(), first.at)
        raise MatlabError(
            f"The statement that starts with {first.text[:40]!r} is not understood. {_REMEDY}",
            first.at,
        )

    def _conditional(self, at: int) -> syntax.Conditional:
        with self.nested(in_brackets=False):
            branches = [(self.expression(), self._block())]
            while self._accept_word("elseif"):
                branches.append((self.expression(), self._block()))
            if self._accept_word("else"):
                branches.append((syntax.Constant(1.0), self._block()))
        if not self._accept_word("end", "endif"):
            raise MatlabError("This if block is not closed with end.", at)
        return syntax.Conditional(branches, at)

    def _names(self) -> list[str]:
        self.expect("[")
        names = []
        while not self.accept("]"):
            names.append("~" if self.accept("~") else self.expect("name", "a name").text)
            self.accept(",")
        return names

    def _empty_arguments(self) -> None:
        if self.accept("("):
            self.expect(")")

    def _word(self) -> str | None:
        return self.token.text if self.token.kind == "name" else None

    def _accept_word(self, *words: str) -> bool:
        return self._word() in words and self.accept("name")

    def _skip_separators(self) -> None:
        while self.accept(*_SEPARATORS):
            pass
