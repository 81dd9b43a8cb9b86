"""Split MATLAB text into tokens, and read rows of plain numbers without making tokens of them."""

import re
from array import array
from typing import NamedTuple

from opfcore.formats._matlab.syntax import FatalError, MatlabError, PlainRows

#: Tokens outside rows of plain numbers. Each costs far more time and memory than its text.
MAX_TOKENS = 2_000_000

# Tables pasted from papers bring typographic spaces and minus signs with them.
_SPACE = re.compile(r"(?:[ \t\f\v\u00a0\u2009\u202f\u3000\ufeff]++|\.\.\.[^\n]*+\n?)*+")
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?)
      | (?P<name>[A-Za-z][A-Za-z0-9_]*+)
      | (?P<comment>[%\#][^\n]*+)
      | (?P<symbol>\.[*/^']|[=~!<>]=|&&|\|\||[-+*/^<>=&|~!:,;.()\[\]{}'"\n\u2212])""",
    re.VERBOSE,
)
_SYNONYMS = {"!": "~", "!=": "~=", ".'": "'", "\u2212": "-"}
_TEXT = {quote: re.compile(rf"((?:[^{quote}\n]++|{quote * 2})*+){quote}") for quote in "'\""}
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_EMPTY_LINES = re.compile(r"(?:[ \t]*+(?:[%#](?!\{)[^\n]*+)?\n)*+")

_PLAIN_TEXT = re.compile(r"'([^'\n]*+)'[ \t]*+[;\n][ \t\n]*+")
_PLAIN_ROW = re.compile(
    r"""((?:[-+0-9eE \t,InfNai]++|\.\.\.[^\n]*+\n?|\.)++)
        (?:(?=\])|(?:;[ \t]*+)?(?:%(?!\{)[^\n]*+)?\n|;)""",
    re.VERBOSE,
)
_CONTINUATION = re.compile(r"\.\.\.[^\n]*+\n")
# A table's row, set apart by spaces, whose only commas stand where decimal points would.
_DECIMAL_COMMAS = re.compile(r"(?:\s*+[-+]?[0-9]++(?:,[0-9]++)?+(?!\S)){10,}+\s*+")
_MISSING_ELEMENT = re.compile(r"(?:^|,)[ \t]*+,")


class Token(NamedTuple):
    #: ``number``, ``name``, ``text``, ``eof``, the symbol, or ``bad`` with the fault as its text.
    kind: str
    text: str
    at: int
    #: Whether space comes before it, which inside brackets separates elements.
    spaced: bool


class Scanner:
    """A cursor over the text: ``token`` is the next one that the parser has to deal with."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._position = 0
        self.count = 0
        #: The names that have been passed since this was last replaced.
        self.names: set[str] = set()
        self.token = Token("\n", "\n", 0, False)
        self.advance()

    def advance(self) -> Token:
        """Move on, and return the token that was current."""
        self.count += 1
        if self.token.kind == "name":
            self.names.add(self.token.text)
        if self.count > MAX_TOKENS:
            raise FatalError(
                f"The file passes the limit of {MAX_TOKENS:,} tokens outside rows of plain "
                "numbers. Write it again with MATPOWER's savecase.",
                self._position,
            )
        passed, self.token = self.token, self._scan()
        return passed

    def space_follows(self) -> bool:
        return _after(_SPACE, self._text, self._position) > self._position

    def _scan(self) -> Token:
        while True:
            at = _after(_SPACE, self._text, self._position)
            spaced = at > self._position
            if at == len(self._text):
                return Token("eof", "", len(self._text.rstrip()), spaced)
            found = _TOKEN.match(self._text, at)
            if found is None:
                self._position = at + 1
                fault = f"The character {self._text[at]!r} is not understood here."
                return Token("bad", fault, at, spaced)
            self._position = found.end()
            if found.lastgroup != "comment":
                break
            self._skip_block_comment(at)
        text = found[0]
        if text == "\n":
            self._position = _after(_EMPTY_LINES, self._text, self._position)
        if text == '"' or (text == "'" and (spaced or not self._after_value())):
            return self._scan_text(text, at, spaced)
        kind = _SYNONYMS.get(text, text) if found.lastgroup == "symbol" else str(found.lastgroup)
        return Token(kind, text, at, spaced)

    def _after_value(self) -> bool:
        """Whether a quote here would transpose, not open a text."""
        return self.token.kind in ("name", "number", ")", "]", "}", "'")

    def _scan_text(self, quote: str, at: int, spaced: bool) -> Token:
        found = _TEXT[quote].match(self._text, self._position)
        if found is None:
            raise FatalError(f"The text that opens here is not closed with {quote}.", at)
        self._position = found.end()
        return Token("text", found[1].replace(quote * 2, quote), at, spaced)

    def _skip_block_comment(self, at: int) -> None:
        """Pass ``%{ ... %}``, whose marks stand alone on their lines and may nest."""
        if not self._text.startswith("{", at + 1):
            return
        line_start = self._text.rfind("\n", 0, at) + 1
        if not _BLOCK_MARK.match(self._text, line_start):
            return
        depth = 0
        for mark in _BLOCK_MARK.finditer(self._text, line_start):
            depth += 1 if mark[1] == "{" else -1
            if depth == 0:
                self._position = mark.end()
                return
        raise FatalError("The block comment that opens here is not closed with %}.", at)

    def plain_rows(self) -> PlainRows | None:
        """From the start of a row, read on for as long as rows are plain and equally wide."""
        rows = PlainRows(0, array("d"), array("q"))
        position = self.token.at
        while found := _PLAIN_ROW.match(self._text, position):
            numbers = _plain_numbers(found[1], position)
            if numbers is None or (rows.width and len(numbers) not in (0, rows.width)):
                break
            if numbers:
                rows.width = len(numbers)
                rows.values.extend(numbers)
                rows.starts.append(position)
            position = found.end()
        if not rows.width:
            return None
        self.resume(position)
        return rows

    def plain_texts(self) -> list[str]:
        """From the start of a row, read on for as long as each row is one simple text."""
        texts, position = [], self.token.at
        while found := _PLAIN_TEXT.match(self._text, position):
            texts.append(found[1])
            position = found.end()
        if texts:
            self.resume(position)
        return texts

    def resume(self, at: int) -> None:
        """Go on from the start of a row or a statement."""
        self._position, self.token = at, Token("\n", "\n", at, False)
        self.advance()

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Pass the text from the current token on, if it matches."""
        if found := pattern.match(self._text, self.token.at):
            self.resume(found.end())
        return found


def _after(pattern: re.Pattern[str], text: str, position: int) -> int:
    found = pattern.match(text, position)
    return found.end() if found else position


def _plain_numbers(row: str, at: int) -> list[float] | None:
    """The numbers in a row, or ``None`` if it needs the parser, as ``1 - 2`` does."""
    if "..." in row:
        row = _CONTINUATION.sub(" ", row)
    if "," in row:
        if _DECIMAL_COMMAS.fullmatch(row):
            raise MatlabError(
                "This row seems to have decimal commas, where MATLAB would split each number in "
                "two. Write decimals with a point, and put a space after a comma between numbers.",
                at,
            )
        if _MISSING_ELEMENT.search(row):
            return None
        row = row.replace(",", " ")
    try:
        return list(map(float, row.split()))
    except ValueError:
        return None
