"""The shape of a step that sits between a capture and the board, and may hold traffic back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ledscope.core.errors import LedscopeError

if TYPE_CHECKING:
    from ledscope.core.transfer import Item


class Stage:
    def needs(self, items: list[Item]) -> bool:
        """False if it has no use for these items, and holds nothing that must precede them."""
        raise NotImplementedError

    def feed(self, item: Item) -> list[Item]:
        """Take one item, and return those that need be held no longer, in order."""
        raise NotImplementedError

    def finish(self) -> list[Item]:
        """Decide on what has been seen, and return all that is still held."""
        raise NotImplementedError

    def run(self, batches: Iterable[list[Item]]) -> Iterator[list[Item]]:
        """Pass a whole capture through."""
        try:
            for batch in batches:
                if not batch or not self.needs(batch):
                    yield batch
                    continue
                for item in batch:  # the board must not learn of a chip before its traffic is due
                    yield self.feed(item) if self.needs([item]) else [item]
        except LedscopeError:  # what came before the damage still counts
            yield self.finish()
            raise
        yield self.finish()
