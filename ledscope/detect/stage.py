"""The shape of a step that sits between a capture and the board, and may hold traffic back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ledscope.core.errors import LedscopeError

if TYPE_CHECKING:
    from ledscope.core.transfer import Item


class Stage:
    def needs(self, item: Item) -> bool:
        """False if the stage has no use for an item, and holds nothing that must precede it."""
        raise NotImplementedError

    def feed(self, item: Item) -> list[Item]:
        """Take one item, and return those that need be held no longer, in order."""
        raise NotImplementedError

    def finish(self) -> list[Item]:
        """Decide on what has been seen, and return all that is still held."""
        raise NotImplementedError

    def run(self, items: Iterable[Item]) -> Iterator[Item]:
        """Pass a whole capture through."""
        try:
            for item in items:
                if self.needs(item):
                    yield from self.feed(item)
                else:
                    yield item
        except LedscopeError:  # what came before the damage still counts
            yield from self.finish()
            raise
        yield from self.finish()
