"""What a plugin tells its user to change when it cannot decode."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

from ledscope.core.chip import Chip
from ledscope.core.transfer import FRAME, WRITE, Transfer
from ledscope.detect.finder import Case
from ledscope.detect.fit import Fit
from ledscope.detect.suspect import INSISTENT, eight_bit_hint, place_name
from ledscope.hosts.settings import CHIPS
from ledscope.hosts.tap import Tap
from ledscope.rules.refusals import CHECKS

if TYPE_CHECKING:
    from ledscope.detect.suspect import Place

NO_SELECT = (
    "No chip select, so where a frame starts is unknown. Give the SPI analyzer its "
    "CS (Enable) channel."
)
NO_MOSI = "No MOSI. Give the SPI analyzer its MOSI channel."
ZERO_MOSI = "No MOSI: it is all zeros so far. Give the SPI analyzer its MOSI channel."
LATE_START = "This frame began before the capture, so its register is unknown and it is skipped."
WRONG_CLOCK = (
    "The clock polarity or phase looks wrong. In the SPI analyzer set CPOL and CPHA to 0 and 0, "
    "or to 1 and 1 if the clock idles high, with 8 bits a word and the most significant first."
)
UNLESS_FOREIGN = "These frames fit no supported chip. If they are for one: "
NO_DATA = (
    "Chip select pulses with no whole word inside. Check the SPI analyzer's clock channel, "
    "chip select polarity and word size."
)
GARBLED = (
    "Nothing reaches a chip, and the bytes look garbled, as by ringing or spikes on the wires. "
    "ledscope replay filters spikes: run it on the saved capture."
)
STRIKES = 3
LONG_ENOUGH = 16  # transfers to one address


def wrong_word_size(bits: str) -> str:
    return f"The words are {bits} bits. Set the SPI analyzer's word size to 8."


def wrong_input(bus: str) -> str:
    return f"This analyzer reads {bus}. Choose an {bus} analyzer as its input."


def mistaken(place: Place, before: Chip, after: Chip | None) -> str:
    lead = f"The traffic at {place_name(place)} was taken for {before.name} up to here"
    if after is None:
        return f"{lead}, but looks like another device's. To decode it all, set chip."
    return f"{lead}, but is for {after.name}. Set chip to that to decode its start rightly."


def _either(chips: list[Chip]) -> str:
    return " or ".join(chip.name for chip in chips)


class Adviser:
    """Watches a Tap's traffic for the signs of a wrong setting."""

    def __init__(self, tap: Tap) -> None:
        self._tap, self._settings = tap, tap.settings
        self._working = not tap.settings.chips  # traffic has made sense, or none can
        self._strikes = 0
        self._pointed_out: set[int] = set()  # addresses
        self._asked: set[Place] = set()

    def see(self, transfer: Transfer) -> None:
        """After a transfer has ended, and has been drawn if it can be."""
        tap = self._tap
        if self._working:
            return
        if transfer.kind == FRAME:
            self._see_frame(transfer.data)
        elif any(device.active for device in tap.board.devices):
            self._working = True
        elif transfer.kind == WRITE and not tap.board.device_at("i2c", transfer.target):
            self._see_stray(transfer)

    def _see_frame(self, data: bytes) -> None:
        tap = self._tap
        chip = tap.device.chip if tap.device else self._settings.chips[0]
        signs = ("write", "read") if chip.pages else ("commit", "reset")
        self._working = any(event.kind in signs for event in tap.transaction)
        if not self._working:
            self._strikes += not data or data[0] & ~chip.read_flag not in chip.registers
            if data in _misread_actions(chip) or self._strikes == STRIKES:
                doubt = UNLESS_FOREIGN * (self._settings.is_auto and not tap.device)
                tap.advise(doubt + WRONG_CLOCK if data else NO_DATA)

    def _see_stray(self, transfer: Transfer) -> None:
        tap, address, size = self._tap, transfer.target, len(transfer.data)
        # A real device that refuses a byte takes no later one.
        flickers = bool(transfer.refused) and transfer.refused[0] + len(transfer.refused) <= size
        self._strikes += flickers
        if self._strikes == STRIKES:
            tap.advise(GARBLED)
        stray = tap.board.addresses.strays.get(address)
        if stray is None or address in self._pointed_out or stray.count > LONG_ENOUGH:
            return
        settings, text = self._settings, None
        if not settings.is_auto or settings.target not in (None, address):
            text = _elsewhere(settings.chips, transfer)
        if not text and stray.count >= INSISTENT and not tap.fired:
            is_dead = settings.is_auto and address not in tap.board.addresses.answered
            hints = [is_dead and _unanswered(address), eight_bit_hint(CHIPS, address, stray.first)]
            text = " ".join(hint for hint in hints if hint)
        if text:
            self._pointed_out.add(address)
            tap.advise(text)

    def weigh(self, place: Place, case: Case) -> None:
        """Say once which parts remain, when the difference begins to matter."""
        if place not in self._asked:
            text = self._doubt(place, case)
            if text:
                self._asked.add(place)
                self._tap.advise(f"The traffic at {place_name(place)} {text}")

    def _doubt(self, place: Place, case: Case) -> str | None:
        suspect = case.suspect
        if case.chip:
            device = self._tap.board.device_at(*place)
            others = case.renumbering if device and device.light.may_be_lit else []
            if others:
                return (
                    f"is taken for {case.chip.name}. So far it fits {_either(others)} too, where "
                    "the LEDs have other numbers: set chip to be sure."
                )
        elif case.torn:
            if suspect.seen >= LONG_ENOUGH or any(fit.frames for fit in suspect.fits):
                return (
                    f"fits {_either(case.torn)} so far, which name registers differently. Set "
                    "chip to one of them."
                )
        elif place[0] == "i2c" and not suspect.habits.resembles:
            likely = [fit.chip for fit in suspect.fits if _is_likely(fit) and fit.only_stages]
            starts = [
                transfer.data[:1] for transfer in case.kept[-4 * LONG_ENOUGH :] if transfer.data
            ]
            if likely and starts and starts.count(starts[-1]) >= STRIKES:
                return f"could be for {_either(likely)}, but shows no update. If so, set chip."
        return None


def _is_likely(fit: Fit) -> bool:
    return fit.has_a_case and not (fit.misfits or fit.chip.rare)


def _unanswered(address: int) -> str | None:
    chips = [chip for chip in CHIPS if address in chip.addresses]
    return (
        f"Nothing answers at 0x{address:02X}, where an {chips[0].name} can be. {CHECKS}"
        if chips
        else None
    )


def _elsewhere(chosen: list[Chip], write: Transfer) -> str | None:
    """For a write that the chosen chip did not take, if a supported chip might have."""
    fits = [Fit(chip) for chip in CHIPS if write.target in chip.addresses]
    for fit in fits:
        fit.add(write)
    is_named = len(chosen) == 1
    if any(
        f.chip in chosen and (_is_likely(f) or (is_named and f.transfers > f.misfits)) for f in fits
    ):
        return f"The traffic is at 0x{write.target:02X}. Set address to that, or leave it empty."
    likely = [
        fit.chip for fit in fits if _is_likely(fit) or (fit.is_unlocked and not fit.chip.rare)
    ]
    if not likely or not is_named:
        return None
    return (
        f"Nothing for {chosen[0].name} so far, but the traffic at 0x{write.target:02X} could be "
        f"for {_either(likely)}. If so, set chip to that, or to auto."
    )


@lru_cache(maxsize=8)
def _misread_actions(chip: Chip) -> set[bytes]:
    """What an update or reset frame looks like when sampled a bit early or late, or backwards."""
    misread = set()
    for block in chip.blocks:
        if block.role != "store" and not chip.pages:
            word = block.first << 8 | (block.key or 0)
            backwards = int(f"{word >> 8:08b}"[::-1] + f"{word & 255:08b}"[::-1], 2)
            for each in (word << 1 & 0xFFFF, word << 1 & 0xFFFF | 1, word >> 1, backwards):
                register = chip.registers.get(each >> 8 & ~chip.read_flag)
                if register is None or each & 255 not in register.layout.clean:
                    misread.add(bytes([each >> 8, each & 255]))
    return misread
