"""How well the traffic at one address fits one chip."""

from __future__ import annotations

from ledscope.core.chip import Block, Chip
from ledscope.core.transfer import READ, Transfer


class Fit:
    """Counts transfers that a working driver of this chip would not send, and signs of one."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.transfers = 0
        self.misfits = 0
        self.signs: set[str] = set()
        self.touched: set[int] = set()  # addresses written
        self.given: set[int] = set()  # addresses given something other than zero

    @property
    def convincing(self) -> bool:
        """More kinds of sign excuse more misfits: buggy drivers are what we are here for."""
        if not self.signs - {"staged"}:
            return False
        allowed = {1: 0, 2: 0.34}.get(len(self.signs), 0.6)
        return self.misfits <= allowed * self.transfers

    def add(self, transfer: Transfer) -> None:
        data = transfer.data
        if transfer.kind == READ:
            if data and not self.chip.readable:
                self._count(False)
        elif len(data) > 1 and data[0] & self.chip.read_flag:
            self._count(data[0] & ~self.chip.read_flag in self.chip.registers)
        elif len(data) > 1:
            self._count(self._write(data[0], data[1:]))

    def _count(self, fits: bool) -> None:
        self.transfers += 1
        self.misfits += not fits

    def _write(self, start: int, values: bytes) -> bool:
        registers = self.chip.registers
        end = start + len(values)
        if end > self.chip.last + 1:
            return False
        self.touched.update(range(start, end))
        self.given.update(address for address, value in enumerate(values, start) if value)
        fits = start in registers
        for address, value in enumerate(values, start):
            register = registers.get(address)
            if register is not None and register.block.role == "store":
                fits = fits and value in register.layout.clean
            elif register is not None and register.block.role == "reset":
                fits = fits and register.block.key in (None, value)
        if fits:
            self._note_signs(registers[start].block, start, values)
        return fits

    def _note_signs(self, block: Block, start: int, values: bytes) -> None:
        end = start + len(values)
        if block.role != "store" and len(values) == 1:
            if block.key is None or values[0] in (block.key, 1):
                self.signs.add(block.role)
        elif block.latch is not None:
            self.signs.add("staged")
            if end - 1 == block.latch and values[-1] in (0, 1):
                self.signs.add("update")
            if block.per_output and start == block.first and end - 1 == block.last:
                self.signs.add("frame")
        elif len(values) == 1:
            for term in self.chip.peak[:1]:
                place = self.chip.places[term.signals[0]][0]
                if place.address == start and term.factors[place.field.code(values[0])]:
                    self.signs.add("wake")

    def argues_against(self, other: Fit) -> bool:
        """Whether the traffic holds something that only this chip of the two explains."""
        if any(a in self.chip.registers and a not in other.chip.registers for a in self.given):
            return True
        return bool(self._whole_blocks() - other._whole_blocks())

    def _whole_blocks(self) -> set[str]:
        return {
            block.name
            for block in self.chip.blocks
            if block.per_output and all(r.address in self.touched for r in block.registers)
        }
