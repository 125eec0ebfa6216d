"""What a value read back teaches: evidence beats the model."""

from __future__ import annotations

from ledscope.core.chip import Register
from ledscope.core.registers import GATE, READ, RESET, SILENCE, Doubt, Registers


def is_undriven(registers: Registers, register: Register, value: int) -> bool:
    """All ones, reserved bits too, are a line that nothing pulls low."""
    return value == 0xFF and register.layout.reserved > 0 and registers.given(register) != 0xFF


def learn(registers: Registers, register: Register, value: int, time: float | None) -> list[int]:
    """Take in a value. If it contradicts what was known, return the values expected."""
    mask, staged = register.layout.stored, register.block.latch is not None
    value &= mask
    is_default = value == (register.block.default or 0) & mask
    given, live = (
        None if each is None else each & mask
        for each in (registers.given(register), registers.value(register))
    )
    given_doubt, live_doubt = registers.given_doubt(register), registers.doubt(register)
    either = Doubt(READ, time) if staged else None
    if value in (given, live):
        if given_doubt and given_doubt.cause == SILENCE and given == live and not is_default:
            registers.settle_doubt(given_doubt)  # it would not have survived a loss of power
        elif not staged:
            registers.store(register, registers.given(register), live=True)
        return []
    if given is None or given_doubt:
        registers.store(register, value, True, either)
        return []
    if live is None or (live_doubt and live_doubt.cause != GATE):
        registers.reveal(register, value)
        return []
    if is_default:
        registers.cast_doubt(Doubt(RESET, time))
    registers.store(register, value, True, either)
    return sorted({given, live})
