"""What a plugin tells its user to change when it cannot decode."""

from __future__ import annotations

from ledscope.core.chip import Chip
from ledscope.core.transfer import WRITE, Transfer
from ledscope.detect.fit import Fit

NO_SELECT = (
    "No chip select, so where a frame starts is unknown. Give the SPI analyzer its "
    "CS (Enable) channel."
)
NO_MOSI = "No MOSI. Give the SPI analyzer its MOSI channel."
LATE_START = "This frame began before the capture, so its register is unknown and it is skipped."
WRONG_CLOCK = (
    "The clock polarity or phase looks wrong. In the SPI analyzer set CPOL and CPHA to 0 and 0, "
    "or to 1 and 1 if the clock idles high, with 8 bits a word and the most significant first."
)
NO_DATA = (
    "Chip select pulses with no whole word inside. Check the SPI analyzer's clock channel, "
    "chip select polarity and word size."
)
STRIKES = 3


def wrong_word_size(bits: str) -> str:
    return f"The words are {bits} bits. Set the SPI analyzer's word size to 8."


def wrong_input(bus: str) -> str:
    return f"This analyzer reads {bus}. Choose an {bus} analyzer as its input."


def elsewhere(chips: list[Chip], chosen: Chip, address: int, data: bytes) -> str | None:
    """For a write that no configured device took, if a supported chip might have."""
    likely = []
    for chip in chips:
        if address in chip.addresses:
            fit = Fit(chip)
            fit.add(Transfer(WRITE, address, data))
            if fit.transfers and not fit.misfits:
                likely.append(chip)
    if chosen in likely:
        return f"The traffic is at 0x{address:02X}. Set address to that, or leave it empty."
    if not likely:
        return None
    names = " or ".join(chip.name for chip in likely)
    return (
        f"Nothing for {chosen.name} so far, but the traffic at 0x{address:02X} could be for "
        f"{names}. If so, set chip to that."
    )


def misread_actions(chip: Chip) -> set[bytes]:
    """What an update or reset frame looks like when sampled a bit early or late, or backwards."""
    misread = set()
    for block in chip.blocks:
        if block.role != "store":
            word = block.first << 8 | (block.key or 0)
            backwards = int(f"{word >> 8:08b}"[::-1] + f"{word & 255:08b}"[::-1], 2)
            for each in (word << 1 & 0xFFFF, word << 1 & 0xFFFF | 1, word >> 1, backwards):
                register = chip.registers.get(each >> 8 & ~chip.read_flag)
                if register is None or each & 255 not in register.layout.clean:
                    misread.add(bytes([each >> 8, each & 255]))
    return misread
