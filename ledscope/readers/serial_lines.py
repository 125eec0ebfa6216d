"""Tells a bus log's statements from the other prints of a serial log, and from loggers' prefixes.

Loggers differ too much to list, so a prefix is known by how it ends.
"""

from __future__ import annotations

import re
from typing import NamedTuple

TIME = r"[-+]?[0-9]*[.,][0-9]+(?:e[-+]?[0-9]{1,2})?|[-+]?[0-9]+\."
KEYWORD = r"W|R|SDB|S[0-9]{0,2}"
CANDIDATE = re.compile(rf"(?:(?<![A-Za-z0-9])(?i:{KEYWORD})|{KEYWORD})(?=\s|$)")
OWN_TIME = re.compile(rf"(?:^|(?<=[\s\]>])|(?<=\D:))(?:{TIME})\s+$", re.I)
PREFIX_END = re.compile(
    r"(?:[:\]>|→]|\s-|\(\d+\)|:~\$|\d:\d\d(?:[.,:]\d+)?(?:Z|[-+]\d{4}| ?[AP]M)?"
    r"|\b(?:TRACE|DEBUG|DBG|INFO?|WARN(?:ING)?|ERROR|(?i:i2c|spi)\d?))$"
)
# These end as a prefix does, but what follows them need not have been sent.
SENTENCE_END = re.compile(
    r"(?:(?:^|[>\]:] +)[A-Za-z][a-z]+(?: [a-z]+)+|\b(?i:expect|want|fail|skip|usage|example)\w*):$"
)
LINE_NOISE = re.compile("[\0-\x08\x0e-\x1f\x7f\ufffd⸮]|[\x80-\xff]{2}")  # as from a boot ROM
PAIR = r"(?:0x)?[0-9A-Fa-f]{2}!?"
BYTES = re.compile(rf"{PAIR}(?:\s+(?:(?:0x)?[0-9A-Fa-f]{{1,2}}!?|/))+")
FIRST_BYTE = re.compile(r"0x|(?:[0-9][0-9a-f]|[a-f][0-9]|(?-i:[A-F]{2}))(?![\w%]|\.\d)", re.I)
LIKE_BYTE = re.compile(r"(?:0x)?[0-9a-f]+[!,]?|\S?\d[^\s%]?|/", re.I)
# A colour, a size, or a count of something that is not an outcome.
QUANTITY = re.compile(r"\w+,? [GHX] .*|\d+(?: (?!na[ck]|fail|err|ok)[a-z]{3,}\b\W?)+", re.I)
MISSPELT = re.compile(rf"(?:^|[\s\]>])(?:([WRS])[:=,]?\s*|[A-Z]\s+)({PAIR}(?:[\s,]+{PAIR}){{2,}})$")
NOT_DECIMAL = re.compile(r"[A-Fa-fx]|\b0\d")
ONLY_BYTES = re.compile(rf"(?:^|[\]>] ){PAIR}(?: {PAIR})+$")
# These bound the work on a long line.
MAX_SEARCHED_CHARS, MAX_JUDGED_CHARS = 4096, 200


class Traffic(NamedTuple):
    """A line that looks like traffic, in two parts."""

    lead: str  # the text before the statement and its own time
    statement: str
    is_readable: bool  # the lead is empty, a logger's prefix or line noise


def find_traffic(line: str) -> Traffic | None:
    """Return the parts of a line that looks like traffic, or None for any other print."""
    for keyword in CANDIDATE.finditer(line, 0, MAX_SEARCHED_CHARS):
        start = keyword.start()
        rest = line[keyword.end() : keyword.end() + MAX_JUDGED_CHARS].partition("#")[0].strip()
        if not (_are_like_bytes(rest) if rest else keyword[0].isupper()):
            continue
        if time := OWN_TIME.search(line, max(start - 40, 0), start):
            start = time.start()
        lead = line[:start].strip()
        has_data = BYTES.fullmatch(rest)
        if _is_prefix(lead[-MAX_JUDGED_CHARS:]):
            if rest or not lead.endswith(":"):
                return Traffic(lead, line[start:], True)
        elif has_data and LINE_NOISE.search(lead):
            return Traffic(lead, line[start:], True)
        elif (has_data or re.match(r"[0-7][A-F] ", rest)) and not line[start - 1].isupper():
            # The keyword may follow a print that has no line end, but is not the end of COLOR.
            return Traffic(lead, line[start:], False)
    return None


def is_misspelt(line: str) -> bool:
    """Return whether a line is a statement but for its keyword, as in "W: 3C 00 01"."""
    match = MISSPELT.search(line[:MAX_JUDGED_CHARS].rstrip())
    return bool(match and (match[1] == "W" or NOT_DECIMAL.search(match[2])))


def is_only_bytes(line: str) -> bool:
    """Return whether a line could be the rest of a statement that was wrapped."""
    return bool(ONLY_BYTES.search(line[:MAX_JUDGED_CHARS].strip()))


def _is_prefix(lead: str) -> bool:
    return not lead or bool(PREFIX_END.search(lead) and not SENTENCE_END.search(lead))


def _are_like_bytes(text: str) -> bool:
    """Return whether the words after a keyword were meant as bytes, even if some are damaged."""
    if QUANTITY.fullmatch(text):
        return False
    words = text.split()
    like_bytes = sum(bool(LIKE_BYTE.fullmatch(word)) for word in words)
    is_mostly_bytes = 2 * like_bytes > len(words) and words[0][0] not in "=:("
    return is_mostly_bytes or bool(FIRST_BYTE.match(text))
