"""Parse a whole file. A statement that cannot be parsed is kept, with its error and its targets."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

from opfcore.formats._matlab import syntax
from opfcore.formats._matlab.expressions import ExpressionParser
from opfcore.formats._matlab.scanner import Token
from opfcore.formats._matlab.syntax import (
    Action,
    Effects,
    Expression,
    FatalError,
    MatlabError,
    Statement,
    Unreadable,
    VariablePath,
)

_SEPARATORS = (";", ",", "\n")
_STATEMENT_ENDS = (*_SEPARATORS, "eof")
_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "endfunction", "end_try_catch")
_BLOCK_ENDS = frozenset({*_ENDS, "else", "elseif", "case", "otherwise", "catch", "function"})
_BLOCK_STARTS = ("if", "for", "parfor", "switch", "while", "try")
#: Tokens of a faulty statement. One that is longer is a table, and its fault ends the reading.
_LONGEST_SKIPPED = 50_000
_BRACKETS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}
# A name before plain words, as in "hold on" or "load ../a.mat".
_COMMAND = re.compile(
    r"([A-Za-z]\w*+)[ \t]++(?=[\w'\"]|[-./][A-Za-z./])(?!\.\.\.)"
    r"((?:'[^'\n]*+'|\[[^][\n]*+\]|[^;,%\n])*+)"
)
_SHELL_COMMAND = re.compile(r"![^\n]*+")
_REMEDY = "Remove it, or run the file in MATLAB or Octave and write the result with savecase."


def parse(text: str) -> syntax.Program:
    return _StatementParser(text).program()


class _StatementParser(ExpressionParser):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._effects = Effects(names=self.names)

    def program(self) -> syntax.Program:
        self._skip_separators()
        is_function = self._accept_word("function")
        outputs, _, inputs = self._header() if is_function else ([], "", [])
        program = syntax.Program(is_function, inputs, outputs, self._block(), {})
        closed = not is_function
        while self.token.kind != "eof":
            if self._accept_word("function"):
                self._helper(program)
            elif not closed and self._accept_word("end", "endfunction"):
                closed = True
            else:
                raise self.unexpected("the end of the file")
            self._skip_separators()
            if not (is_function and closed):
                program.body += self._block()
        return program

    def _header(self) -> tuple[list[str], str, list[str]]:
        """The outputs, the name and the inputs."""
        outputs = self._names("]") if self.accept("[") else [self.expect("name", "a name").text]
        if self.accept("="):
            name = self.token.text
        else:
            outputs, name = [], "".join(outputs)
        # MATLAB goes by the file's name, so people get away with names such as "30-bus" here.
        while self.token.kind not in ("(", *_STATEMENT_ENDS):
            self.advance()
        return outputs, name, self._names(")") if self.accept("(") else []

    def _helper(self, program: syntax.Program) -> None:
        """A nested function shares all but its own inputs and outputs with the main one."""
        outputs, name, inputs = self._header()
        with self._recording() as effects:
            self._block()
        self._accept_word("end", "endfunction")
        effects.targets = {path for path in effects.targets if path[0] not in outputs + inputs}
        effects.commands -= {"return", "break", "continue"}
        program.helpers[name] = effects

    @contextmanager
    def _recording(self) -> Iterator[Effects]:
        outer, self._effects = self._effects, Effects()
        self.names = self._effects.names
        yield self._effects
        outer.include(self._effects)
        self._effects, self.names = outer, outer.names

    def _block(self) -> list[Statement]:
        body: list[Statement] = []
        while True:
            self._skip_separators()
            if self.token.kind == "eof" or self._word() in _BLOCK_ENDS:
                return body
            at = self.token.at
            with self._recording() as effects:
                action = self._compound() if self._word() in _BLOCK_STARTS else self._simple()
            body.append(Statement(action, at, effects))

    def _simple(self) -> Action:
        if found := self.take(_COMMAND):
            self._effects.names.add(found[1])
            return syntax.Command(found[1], found[2].replace("'", " ").split())
        if self.take(_SHELL_COMMAND):
            return syntax.Display()
        first = self.token
        try:
            action = self._assignment_or_call()
            if self.token.kind not in _STATEMENT_ENDS and self._word() not in _ENDS:
                raise self.unexpected("the end of the statement")
        except FatalError:
            raise
        except MatlabError as error:
            if first.kind not in ("name", "["):  # Such as a row that has strayed from its table.
                raise FatalError(str(error), error.at) from None
            self._effects.targets |= _targets(self._skip_statement(first, error))
            return Unreadable(error)
        return action

    def _assignment_or_call(self) -> Action:
        if self.accept("["):
            names = self._names("]")
            self.expect("=")
            self._effects.targets |= {(name,) for name in names}
            return syntax.Unpacking(names, self.reference())
        value = self.expression()
        if isinstance(value, syntax.Reference):
            if self.accept("="):
                self._effects.targets.add(value.path)
                return syntax.Assignment(value, self.expression())
            if len(value.path) == 1 and not value.arguments:
                self._effects.commands.add(value.path[0])
                return syntax.Command(value.path[0], [])
        return syntax.Display()

    def _skip_statement(self, first: Token, error: MatlabError) -> list[tuple[Token, int]]:
        """Pass it again from its start. Returns its tokens, each with its depth in brackets."""
        self.resume(first.at)
        tokens: list[tuple[Token, int]] = []
        depth = 0
        try:
            while depth or self.token.kind not in _STATEMENT_ENDS:
                depth += _BRACKETS.get(self.token.kind, 0)
                if depth < 0 or self.token.kind == "eof" or len(tokens) > _LONGEST_SKIPPED:
                    raise error
                tokens.append((self.advance(), depth))
        except MatlabError:
            raise FatalError(str(error), error.at) from None
        return tokens

    def _compound(self) -> Action:
        opening = self.advance()
        with self.nested(in_brackets=False):
            match opening.text:
                case "if":
                    action: Action = self._conditional()
                case "switch":
                    action = self._switch()
                case "for" | "parfor":
                    action = self._loop()
                case _:
                    action = self._unevaluated_block(opening)
        if not self._accept_word(*_ENDS):
            raise FatalError(f"This {opening.text} block is not closed with end.", opening.at)
        return action

    def _condition(self) -> Expression:
        first = self.token
        try:
            value = self.expression()
            if self.token.kind not in ("name", *_STATEMENT_ENDS):
                raise self.unexpected("the end of the line")
        except FatalError:
            raise
        except MatlabError as error:
            self._effects.targets |= _targets(self._skip_statement(first, error))
            return Unreadable(error)
        return value

    def _conditional(self) -> syntax.Conditional:
        branches = [(self._condition(), self._block())]
        while self._accept_word("elseif"):
            branches.append((self._condition(), self._block()))
        if self._accept_word("else"):
            branches.append((syntax.Constant(1.0), self._block()))
        return syntax.Conditional(branches)

    def _switch(self) -> syntax.Switch:
        switch = syntax.Switch(self._condition(), [])
        self._skip_separators()
        while self._accept_word("case"):
            switch.cases.append((self._condition(), self._block()))
        if self._accept_word("otherwise"):
            switch.cases.append((None, self._block()))
        return switch

    def _loop(self) -> syntax.Loop:
        start, bracketed = self.count, self.accept("(")
        name = self.expect("name", "the loop's variable").text
        self.expect("=")
        values = self.expression() if bracketed else self._condition()
        if bracketed:
            self.expect(")")
        self._effects.targets.add((name,))
        body = self._block()
        self._effects.commands -= {"break", "continue"}
        return syntax.Loop(name, values, body, self.count - start)

    def _unevaluated_block(self, opening: Token) -> Unreadable:
        if opening.text == "while":
            self._condition()
        self._block()
        if self._accept_word("catch"):
            if self.token.kind == "name":  # It names the error.
                self.advance()
            self._block()
        if opening.text == "while":
            self._effects.commands -= {"break", "continue"}
        return Unreadable(
            MatlabError(f"A {opening.text} block is not evaluated. {_REMEDY}", opening.at)
        )

    def _names(self, closing: str) -> list[str]:
        names = []
        while not self.accept(closing):
            names.append("~" if self.accept("~") else self.expect("name", "a name").text)
            self.accept(",")
        return names

    def _word(self) -> str | None:
        return self.token.text if self.token.kind == "name" else None

    def _accept_word(self, *words: str) -> bool:
        return self._word() in words and self.accept("name")

    def _skip_separators(self) -> None:
        while self.accept(*_SEPARATORS):
            pass


def _targets(tokens: list[tuple[Token, int]]) -> set[VariablePath]:
    """What a statement that could not be parsed may set."""
    kinds = [token.kind for token, _ in tokens]
    signs = [at for at, (token, depth) in enumerate(tokens) if (token.kind, depth) == ("=", 0)]
    counts = any(left == right in ("+", "-") for left, right in pairwise(kinds))  # Octave's x++.
    if not signs and not counts:
        return set()
    if kinds[0] != "name" or len(signs) > 1:
        return {(t.text,) for t, _ in tokens[: signs[-1] if signs else None] if t.kind == "name"}
    length = 1
    while kinds[length : length + 2] == [".", "name"]:
        length += 2
    return {tuple(token.text for token, _ in tokens[:length:2])}
