"""As much of a shell's syntax as it takes to read a list of commands. Nothing is run."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator
from typing import NamedTuple

PROMPT = re.compile(r"^(?:(?:[\[(]?[\w.-]+@[^#$]*|(?:[\w.|-]+:)?[~/][^\s#$]* ?)[#$]|\$) ")
ASSIGNMENT = re.compile(r"(\w+)=(.*)")
VARIABLE = re.compile(r"\$(?:\{(\w+)\}|(\w+))")
FUNCTION = re.compile(r"(?:function \w+ ?|\w+ ?\(\) ?){1,2}(?:\{|$)")
COMMENT_OR_REDIRECTION = re.compile(
    r"(?:^|\s)#.*|(?<=[\s\w])[\d&]?>>?&?\s*(?!i2c|sudo)(?:\"[^\s\"]+\"|'[^\s']+'|[^\s;\"']+)"
)
# A command whose last word is a line for another shell.
RUNNER = re.compile(
    r"(?!.*\b(?:echo|printf|i2c[a-z]+) )(?:.*[ /])?"
    r"(?:adb(?:\.exe)?(?: \S+)* shell(?: -\w+)*|ssh .*|(?:(?:ba|da|a|z)?sh|su)(?: \S+)* -[a-z]*c)"
)
MAX_RUNNER_CHARS = 300
# A line of `sh -x` that only holds a command as text. If that is run, it gets a line of its own.
TRACED_TEXT = re.compile(
    r"\++ (?:(?:eval|export|readonly|local|declare|for|case|test|\[\[?) "
    r"|\w+=(?:\S*(?:i2c[a-z]+|sudo|box|adb|ssh)\b|\S*$))"
)
BEFORE_ASSIGNMENT = ("export", "readonly", "local", "do", "then", "else")
OPENERS = {"do": ("for", "while", "until", "select"), "then": ("if",)}
CLOSERS = ("done", "fi", "esac", "}")
TESTS = (["["], ["[["], ["test"])
SEPARATORS = (";", ";;", "&", "&&", "||", "|")


class Command(NamedTuple):
    """One simple command."""

    words: list[str]
    runs_once: bool  # it is in no loop, branch or function
    needs_success: bool = False  # of the command before it, as after &&


class Shell:
    """Splits lines into commands, and follows their variables and nesting."""

    def __init__(self) -> None:
        self._variables: dict[str, str] = {}
        self._continued = ""
        self._keyword = ""  # that began the last loop or branch
        self._depth = 0

    def commands(self, line: str) -> Iterator[Command]:
        """Yield the commands that a line completes. Raise ValueError for an open quote."""
        line, self._continued = self._continued + PROMPT.sub("", line), ""
        if line.endswith("\\"):
            self._continued = line[:-1] + " "
            return
        yield from self._split(line, depends=False, needs_success=False)

    def _split(self, line: str, depends: bool, needs_success: bool) -> Iterator[Command]:
        """Yield a line's commands, and those that it hands to another shell in their place."""
        lexer = shlex.shlex(
            COMMENT_OR_REDIRECTION.sub("", line), posix=True, punctuation_chars=";&|"
        )
        lexer.whitespace_split, lexer.commenters = True, ""
        words: list[str] = []
        all_depend = depends
        for word in [*lexer, ";"]:
            if word not in SEPARATORS:
                words.append(word)
                continue
            if TRACED_TEXT.match(" ".join(words)):
                return
            if _hands_over(words):
                self._track_nesting(words)
                yield from self._split(words[-1], depends, needs_success)
            elif words:
                yield self._command(words, depends)._replace(needs_success=needs_success)
            needs_success = word == "&&"
            depends = word == "||" or (needs_success and (depends or words[:1] in TESTS))
            depends, words = depends or all_depend, []

    def finish(self) -> Iterator[Command]:
        """Yield the command that a last backslash left open."""
        return self.commands("")

    def _command(self, words: list[str], depends: bool) -> Command:
        """Return a command with its variables filled in. An assignment is stored, and is empty."""
        self._track_nesting(words)
        runs_once = not (self._depth or depends or words[0] in ("while", "until"))
        words = [VARIABLE.sub(self._value, word) for word in words]
        if all(ASSIGNMENT.fullmatch(word) or word in BEFORE_ASSIGNMENT for word in words):
            for name, value in (word.split("=", 1) for word in words if "=" in word):
                self._variables[name] = value if runs_once else f"${name}"
            return Command([], runs_once)
        return Command(" ".join(words).split(), runs_once)

    def _track_nesting(self, words: list[str]) -> None:
        """Follow the start or end of a loop, a branch or a function."""
        lead = words[0]
        if lead in ("for", "while", "until", "select", "if"):
            self._keyword = lead
            if lead == "for" and len(words) > 1:
                self._variables.pop(words[1], None)
        elif self._keyword in OPENERS.get(lead, ()):
            self._keyword, self._depth = "", self._depth + 1
        elif lead in CLOSERS:
            self._depth = max(self._depth - 1, 0)
        elif (lead == "case" and "in" in words) or FUNCTION.match(" ".join(words)):
            self._depth += 1

    def _value(self, variable: re.Match[str]) -> str:
        return self._variables.get(variable[1] or variable[2], variable[0])


def _hands_over(words: list[str]) -> bool:
    """Return whether a command has another shell run its last word, as ssh and `sh -c` do."""
    head = " ".join(words[:-1])
    is_line = len(words) > 1 and " " in words[-1] and not ASSIGNMENT.match(words[0])
    return is_line and len(head) < MAX_RUNNER_CHARS and bool(RUNNER.fullmatch(head))
