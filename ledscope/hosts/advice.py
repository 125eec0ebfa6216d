"""What a plugin tells its user to change when it cannot decode."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

from ledscope.core.chip import Chip
from ledscope.core.transfer import SPI, WRITE, Transfer
from ledscope.detect.detector import Verdict
from ledscope.detect.evidence import eight_bit_hint, endpoint_name
from ledscope.detect.score import ChipScore
from ledscope.detect.thresholds import MIN_ATTEMPTS
from ledscope.detect.variants import numbers_leds_differently
from ledscope.hosts.settings import CHIPS
from ledscope.hosts.stream import StreamDecoder
from ledscope.rules.refusals import NO_ANSWER_CHECKS

if TYPE_CHECKING:
    from ledscope.detect.evidence import Endpoint

NO_SELECT = (
    "No chip select, so where a transfer starts is unknown. Give the SPI analyzer its "
    "CS (Enable) channel."
)
NO_MOSI = "No MOSI. Give the SPI analyzer its MOSI channel."
ZERO_MOSI = "No MOSI: it is all zeros so far. Give the SPI analyzer its MOSI channel."
LATE_START = "This transfer began before the capture, so its register is unknown and it is skipped."
WRONG_CLOCK = (
    "The clock polarity or phase looks wrong. In the SPI analyzer set CPOL and CPHA to 0 and 0, "
    "or to 1 and 1 if the clock idles high, with 8 bits a word and the most significant first."
)
UNLESS_FOREIGN = "These transfers fit no supported chip. If they are for one: "
NO_DATA = (
    "Chip select pulses with no whole word inside. Check the SPI analyzer's clock channel, "
    "chip select polarity and word size."
)
GARBLED = (
    "Nothing reaches a chip, and the bytes look garbled, as by ringing or spikes on the wires. "
    "ledscope replay filters spikes: run it on the saved capture."
)
MIN_SYMPTOMS = 3  # of a wrong setting, before advice is given
START_UP_TRANSFERS = 16  # to one address; by then, it has shown what it is
RECENT_TRANSFERS = 64


def wrong_word_size(bits: str) -> str:
    return f"The words are {bits} bits. Set the SPI analyzer's word size to 8."


def wrong_input(bus: str) -> str:
    return f"This analyzer reads {bus}. Choose an {bus} analyzer as its input."


def mistaken(endpoint: Endpoint, before: Chip, after: Chip | None) -> str:
    """For a verdict that has changed."""
    lead = f"The traffic at {endpoint_name(endpoint)} was taken for {before.name} up to here"
    if after is None:
        return f"{lead}, but looks like another device's. To decode it all, set chip."
    return f"{lead}, but is for {after.name}. Set chip to that to decode its start rightly."


def _either(chips: list[Chip]) -> str:
    return " or ".join(chip.name for chip in chips)


class Adviser:
    """Watches a stream for the symptoms of a wrong setting, and queues advice on it."""

    def __init__(self, stream: StreamDecoder) -> None:
        self._stream, self._settings = stream, stream.settings
        self._is_working = not stream.settings.chips  # traffic has made sense, or none can
        self._symptoms = 0
        self._advised_addresses: set[int] = set()
        self._advised_verdicts: set[Endpoint] = set()

    def check_transfer(self, transfer: Transfer) -> None:
        """Call it after a transfer has ended, and has been drawn if it can be."""
        board = self._stream.board
        if self._is_working:
            return
        if transfer.kind == SPI:
            self._check_spi(transfer.data)
        elif any(device.active for device in board.devices):
            self._is_working = True
        elif transfer.kind == WRITE and not board.device_at("i2c", transfer.target):
            self._check_garbled(transfer)
            self._check_address(transfer)

    def _check_spi(self, data: bytes) -> None:
        stream = self._stream
        chip = stream.device.chip if stream.device else self._settings.chips[0]
        signs = ("write", "read") if chip.pages else ("commit", "reset")
        self._is_working = any(event.kind in signs for event in stream.events)
        if self._is_working:
            return
        self._symptoms += not data or data[0] & ~chip.read_flag not in chip.registers
        if data in _misread_actions(chip) or self._symptoms == MIN_SYMPTOMS:
            lead = UNLESS_FOREIGN if self._settings.is_auto and not stream.device else ""
            stream.advise(lead + WRONG_CLOCK if data else NO_DATA)

    def _check_garbled(self, write: Transfer) -> None:
        """A real device that gives a NACK acknowledges no later byte."""
        if write.refused and write.refused[0] + len(write.refused) <= len(write.data):
            self._symptoms += 1
        if self._symptoms == MIN_SYMPTOMS:
            self._stream.advise(GARBLED)

    def _check_address(self, write: Transfer) -> None:
        """For a write that reached no chip, say once where the chip may be instead."""
        stream, settings, address = self._stream, self._settings, write.target
        traffic = stream.board.addresses.unclaimed.get(address)
        if not traffic or traffic.count > START_UP_TRANSFERS or address in self._advised_addresses:
            return
        text = None
        if not settings.is_auto or settings.target not in (None, address):
            text = _elsewhere(settings.chips, write)
        if not text and traffic.count >= MIN_ATTEMPTS and not stream.fired:
            is_dead = settings.is_auto and address not in stream.board.addresses.answered
            hints = [
                is_dead and _unanswered(address),
                eight_bit_hint(CHIPS, address, traffic.first),
            ]
            text = " ".join(hint for hint in hints if hint)
        if text:
            self._advised_addresses.add(address)
            stream.advise(text)

    def check_verdict(self, endpoint: Endpoint, verdict: Verdict) -> None:
        """Say once which parts remain at an address, when the difference begins to matter."""
        if endpoint in self._advised_verdicts:
            return
        if verdict.chip:
            text = self._other_numbering(endpoint, verdict.chip, verdict)
        elif verdict.undecided:
            text = _undecided(verdict)
        else:
            text = _lacks_update(verdict) if endpoint[0] == "i2c" else None
        if text:
            self._advised_verdicts.add(endpoint)
            self._stream.advise(f"The traffic at {endpoint_name(endpoint)} {text}")

    def _other_numbering(self, endpoint: Endpoint, chip: Chip, verdict: Verdict) -> str | None:
        device = self._stream.board.device_at(*endpoint)
        rivals = verdict.rivals() if device and device.light.may_be_lit else []
        others = [each for each in rivals if not each.rare and numbers_leds_differently(each, chip)]
        if not others:
            return None
        return (
            f"is taken for {chip.name}. So far it fits {_either(others)} too, where the LEDs have "
            "other numbers: set chip to be sure."
        )


def _undecided(verdict: Verdict) -> str | None:
    evidence = verdict.evidence
    if evidence.transfers < START_UP_TRANSFERS and not any(s.frames for s in evidence.scores):
        return None
    return (
        f"fits {_either(verdict.undecided)} so far, which name registers differently. Set chip to "
        "one of them."
    )


def _lacks_update(verdict: Verdict) -> str | None:
    """For PWM values that are sent again and again with no other sign of a driver."""
    evidence = verdict.evidence
    likely = [score.chip for score in evidence.scores if _is_likely(score) and score.awaits_update]
    starts = [each.data[0] for each in verdict.kept[-RECENT_TRANSFERS:] if each.data]
    repeats = starts.count(starts[-1]) if starts else 0
    if not likely or repeats < MIN_SYMPTOMS or evidence.foreign.description:
        return None
    return f"could be for {_either(likely)}, but shows no update. If so, set chip."


def _is_likely(score: ChipScore) -> bool:
    return score.is_worth_mentioning and not (score.misfits or score.chip.rare)


def _unanswered(address: int) -> str | None:
    chips = [chip for chip in CHIPS if address in chip.addresses]
    if not chips:
        return None
    return (
        f"Nothing answers at 0x{address:02X}, where an {chips[0].name} can be. {NO_ANSWER_CHECKS}"
    )


def _elsewhere(chosen: list[Chip], write: Transfer) -> str | None:
    """Advice for a write that the chosen chips did not take, if a supported chip might have."""
    scores = [ChipScore(chip) for chip in CHIPS if write.target in chip.addresses]
    for score in scores:
        score.add(write)
    is_named = len(chosen) == 1
    own = [score for score in scores if score.chip in chosen]
    if any(_is_likely(s) or (is_named and s.transfers > s.misfits) for s in own):
        return f"The traffic is at 0x{write.target:02X}. Set address to that, or leave it empty."
    likely = [s.chip for s in scores if _is_likely(s) or (s.is_unlocked and not s.chip.rare)]
    if not likely or not is_named:
        return None
    return (
        f"Nothing for {chosen[0].name} so far, but the traffic at 0x{write.target:02X} could be "
        f"for {_either(likely)}. If so, set chip to that, or to auto."
    )


@lru_cache(maxsize=8)
def _misread_actions(chip: Chip) -> set[bytes]:
    """What an update or reset looks like on SPI when sampled a bit early or late, or backwards."""
    misread = set()
    for block in chip.blocks:
        if block.role != "store" and not chip.pages:
            word = block.first << 8 | (block.key or 0)
            backwards = int(f"{word >> 8:08b}"[::-1] + f"{word & 255:08b}"[::-1], 2)
            for each in (word << 1 & 0xFFFF, word << 1 & 0xFFFF | 1, word >> 1, backwards):
                register = chip.registers.get(each >> 8 & ~chip.read_flag)
                if register is None or each & 255 not in register.layout.legal_values:
                    misread.add(bytes([each >> 8, each & 255]))
    return misread
