"""The one loop over the lines of a text, for every format that is read a line at a time."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ledscope.bus.sources import Decoded
from ledscope.core.errors import LedscopeError
from ledscope.readers.common.text import Text, bad_line, quoted

if TYPE_CHECKING:
    from ledscope.readers.common.buses import BusItem

ELLIPSIS = re.compile(r"[\[(<]?(?:\.\.\.|…)[\])>]?|[\[(<](?:snip|truncated)[\])>]", re.I)


class BadLineError(Exception):
    """A line looks like traffic but cannot be read.

    The message is a predicate, such as "has no address". The loop puts the line's number and text
    before it.
    """


class LineReader(Decoded, ABC):
    """A reader that says what each line adds. Its `items` draws on `traffic`."""

    def __init__(self, text: Text) -> None:
        super().__init__()
        self.text = text
        self.line_number = 0  # of the line that is being read

    @abstractmethod
    def read_line(self, line: str) -> Iterable[BusItem]:
        """Return the items that this line completes."""

    def at_end(self) -> Iterable[BusItem]:
        """Return the items that are still under way when the text ends."""
        return ()

    def at_error(self) -> Iterable[BusItem]:
        """Return the items under way that are to be shown before an error is reported."""
        return ()

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield each line with its number. A reader may override this to clean or sort them."""
        for block in self.text.blocks(keep=False):
            self.done = self.text.done
            yield from enumerate(block.lines, block.first)

    def traffic(self) -> Iterator[BusItem]:
        """Yield each item, with the name of its bus, as soon as a line completes it."""
        line, read_line = "", self.read_line
        try:
            for number, line in self.lines():
                self.line_number = number
                yield from read_line(line)
            yield from self.at_end()
        except BadLineError as error:
            yield from self.at_error()
            raise bad_line(self.line_number, f"{quoted(line)} {error}") from None
        except LedscopeError:
            yield from self.at_error()
            raise
