"""Reads the macros and initialised variables of C files, without preprocessing them.

What depends on a condition that the text does not settle is marked as such, and never guessed.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ledscope.core.errors import LedscopeError

STRING = r'"(?:\\.|[^"\\\n])*"'
COMMENT_OR_TEXT = re.compile(
    rf"(?P<comment>//(?:\\\n|[^\n])*|/\*.*?(?:\*/|\Z))|{STRING}|'(?:\\.|[^'\\\n])'", re.S
)
TOKEN = re.compile(rf"{STRING}|'(?:\\.|[^'\\])'|\d[\w.]*|\w+|\S")
DIRECTIVE = re.compile(r"\s*#\s*(\w*)\s*(.*?)\s*$", re.S)
INTEGER = re.compile(r"(0[xXbB][0-9a-fA-F]+|0[0-7]*|[1-9]\d{0,9})[uUlL]*")
MAX_DEPTH = 16  # of macros within macros, of includes and of braces


class Where(NamedTuple):
    file: str
    line: int

    def error(self, cause: str) -> LedscopeError:
        return LedscopeError(f"{self.file}, line {self.line}: {cause}")


class Token(NamedTuple):
    text: str
    where: Where
    conditions: tuple[str, ...]  # the directives that it is under, and that may or may not hold


@dataclass
class Braces:
    """A brace-enclosed list. Each item is another, or the tokens of an expression."""

    where: Where
    items: list[Braces | list[str]]


class Variable(NamedTuple):
    """A variable that is defined with a brace-enclosed initialiser."""

    name: Token
    size: list[str]  # what its square brackets hold
    is_weak: bool
    tokens: list[Token]  # from its opening brace to the end of the file

    def value(self) -> Braces:
        """Its initialiser. Raises if a part of that is conditional."""
        return self._braces(iter(self.tokens[1:]), self.tokens[0].where, 0)

    def _braces(self, tokens: Iterator[Token], where: Where, depth: int) -> Braces:
        items: list[Braces | list[str]] = []
        is_new = True
        for token in tokens:
            if token.conditions != self.name.conditions or token.text == "#include":
                changed = set(token.conditions) ^ set(self.name.conditions)
                under = min(changed, default="#include")
                raise token.where.error(
                    f"part of {self.name.text} depends on `{under}`, so it may differ from one "
                    "build to another. Take out the lines that do not apply."
                )
            if token.text == "}":
                return Braces(where, items)
            if token.text == ",":
                is_new = True
            elif is_new and token.text == "{" and depth < MAX_DEPTH:
                items.append(self._braces(tokens, token.where, depth + 1))
                is_new = False
            elif is_new:
                items.append([token.text])
                is_new = False
            elif token.text != "{" and isinstance(items[-1], list):
                items[-1].append(token.text)
            else:
                raise token.where.error(
                    f"{self.name.text} is not a plain list in braces, with commas between values."
                )
        raise where.error(f"a brace of {self.name.text} is never closed.")


class _Definition(NamedTuple):
    tokens: list[str]
    where: Where
    doubt: str  # why it may not be the one that a build uses


class _Branch(NamedTuple):
    """One branch of an #if. None is unknown."""

    text: str
    holds: bool | None
    earlier_held: bool | None


def _without_comments(text: str) -> str:
    """The text with a blank for each comment, and a continued line for each line of one."""
    return COMMENT_OR_TEXT.sub(
        lambda found: " " + "\\\n" * found[0].count("\n") if found["comment"] else found[0], text
    )


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number, joined to those that continue it."""
    number = 1
    for line in re.split(r"(?<!\\)\n", _without_comments(re.sub(r"\\[ \t]+\n", "\\\\\n", text))):
        # A line's own number is that of its first word, which may follow a long comment.
        lead = len(line) - len(line.lstrip(" \t\\\n"))
        yield number + line.count("\n", 0, lead), line.replace("\\\n", "")
        number += line.count("\n") + 1


class Source:
    """The macros and tokens of the files that were read, in order.

    `enabled` is a macro that is known to be defined. `load` gives the name and text of a file that
    another includes, or None if it is not the keyboard's.
    """

    def __init__(self, load: Callable[[str, str], tuple[str, str] | None], enabled: str) -> None:
        self.tokens: list[Token] = []
        self.files: list[str] = []
        self._load, self._enabled = load, enabled
        self._macros: dict[str, _Definition] = {}
        self._ever_defined: set[str] = set()
        self._branches: list[_Branch] = []

    def read(self, name: str, text: str) -> None:
        """Add a file, unless it has been read."""
        if name in self.files:
            return
        self.files.append(name)
        depth, lines = len(self._branches), [each for each in _lines(text) if each[1].strip()]
        for index, (number, line) in enumerate(lines):
            where, directive = Where(name, number), DIRECTIVE.match(line)
            if directive is None:
                self._add(TOKEN.findall(line), where)
            elif directive[1] in ("if", "ifdef", "ifndef"):
                following = lines[index + 1][1] if index + 1 < len(lines) else ""
                holds = self._holds(directive[1], directive[2], following)
                self._branches.append(_Branch(f"#{directive[1]} {directive[2]}", holds, False))
            elif directive[1].startswith(("el", "endif")):
                if len(self._branches) == depth:
                    raise where.error(f"#{directive[1]} has no #if.")
                self._next_branch(directive[1], directive[2])
            elif self._is_live:
                self._obey(directive[1], directive[2], where)
        if len(self._branches) > depth:
            raise LedscopeError(f"{name}: `{self._branches[-1].text}` has no #endif.")

    @property
    def _is_live(self) -> bool:
        return all(branch.holds is not False for branch in self._branches)

    @property
    def _conditions(self) -> tuple[str, ...]:
        return tuple(branch.text for branch in self._branches if branch.holds is None)

    def _add(self, words: list[str], where: Where) -> None:
        if self._is_live:
            conditions = self._conditions
            self.tokens += [Token(word, where, conditions) for word in words]

    def _holds(self, kind: str, condition: str, following: str = "") -> bool | None:
        """Whether a condition holds, if that is so in every build that has the LEDs."""
        if kind == "ifndef" and re.match(rf"\s*#\s*define\s+{re.escape(condition)}\b", following):
            known = self._macros.get(condition)  # an include guard, or a default
            return None if known and known.doubt else not known
        if kind in ("ifdef", "ifndef"):
            return kind == "ifdef" if condition == self._enabled else None
        if condition in ("0", "1"):
            return condition == "1"
        if re.fullmatch(r"(defined\W*\w+[ )]*(\|\|\s*|$))+", condition):
            return self._enabled in TOKEN.findall(condition) or None
        return None

    def _next_branch(self, kind: str, condition: str) -> None:
        last = self._branches.pop()
        if kind == "endif":
            return
        before = (last.holds, last.earlier_held)
        earlier = True if True in before else None if None in before else False
        own = True if kind == "else" else self._holds(kind[2:], condition)
        holds = False if earlier or own is False else None if None in (earlier, own) else True
        text = f"#else of {last.text}" if kind == "else" else f"#{kind} {condition}"
        self._branches.append(_Branch(text, holds, earlier))

    def _obey(self, kind: str, rest: str, where: Where) -> None:
        """Follow an #include, a #define or an #undef."""
        if kind == "include":
            self._add(["#include"], where)
            if len(self._branches) < MAX_DEPTH and (
                file := self._load(rest.strip('"'), where.file)
            ):
                self.read(*file)
        elif kind in ("define", "undef") and rest:
            name, *tokens = TOKEN.findall(rest)
            known, conditions = self._macros.pop(name, None), self._conditions
            doubt = f"depends on `{conditions[-1]}`" if conditions else ""
            if kind == "define" and known and known.tokens != tokens and not doubt:
                doubt = f"is also defined in {known.where.file}, with no #undef between"
            elif not known and name in self._ever_defined and where.file.endswith(".c"):
                doubt = "has several values in the C files"  # and only the last is kept
            if kind == "define" or (known and doubt):
                self._ever_defined.add(name)
                self._macros[name] = _Definition(tokens, where, doubt)

    def defines(self, name: str) -> bool:
        return name in self._macros

    def expand(self, words: list[str], depth: int = 0) -> list[str]:
        """The words with each macro replaced by its value. Raises if one is in doubt."""
        result: list[str] = []
        for word in words:
            known = self._macros.get(word)
            if known is None:
                result.append(word)
            elif known.doubt:
                raise known.where.error(f"{word} {known.doubt}, so its value is not sure.")
            elif depth > MAX_DEPTH or len(result) > 1000:
                raise known.where.error(f"{word} is defined in terms of itself, or is too long.")
            else:
                result += self.expand(known.tokens, depth + 1)
        return result

    def word(self, words: list[str]) -> str:
        """The words after expansion as one text, without the parentheses round a single word."""
        text = " ".join(self.expand(words))
        return found[1] if (found := re.fullmatch(r"[( ]*(\w+)[) ]*", text)) else text

    def integer(self, words: list[str]) -> int | None:
        """The value of an integer or a sum of integers. None for anything else."""
        total = 0
        for term in self.word(words).split("+"):
            digits = INTEGER.fullmatch(term.strip("() "))
            if digits is None:
                return None
            try:
                total += int(digits[1], 8 if re.fullmatch(r"0\d+", digits[1]) else 0)
            except ValueError:
                return None
        return total

    def variables(self, pattern: str) -> list[Variable]:
        """Every definition of a variable whose name matches."""
        found, tokens, name = [], self.tokens, re.compile(pattern)
        for index, token in enumerate(tokens):
            if not name.fullmatch(token.text):
                continue
            after = " ".join(each.text for each in tokens[index + 1 : index + 40])
            head = re.match(r"(?:\[ ([^\]]*)\] )?(?:\w+ (?:\( \( \w+ \) \) )?)*= \{", after)
            if head:
                before = " ".join(each.text for each in tokens[max(index - 12, 0) : index])
                is_weak = "weak" in f"{before.rpartition(';')[2]} {head[0]}".split()
                rest = tokens[index + len(head[0].split()) :]
                found.append(Variable(token, (head[1] or "").split(), is_weak, rest))
        return found
