"""The texts of annotations. Each function returns one text in several lengths, longest first,
of which a zoomable view shows the longest that fits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ledscope.core.chip import Chip, Register
from ledscope.core.device import Device
from ledscope.core.events import Change, Finding, Read, Remark, Write
from ledscope.core.keys import address_of
from ledscope.words import accesses, naming, wording

if TYPE_CHECKING:
    from ledscope.core.events import Event

CUT_WIDTHS = (150, 80, 45)  # characters


def shortened_forms(text: str, *short: str) -> list[str]:
    """`text`, then cuts of it at a word, then whichever of `short` are shorter still."""
    forms, size = [text], len(text)
    for width in CUT_WIDTHS:
        if width < size:
            forms.append(text[: width - 2].rsplit(" ", 1)[0] + " …")
    for form in short:
        if form and len(form) < len(forms[-1]):
            forms.append(form)
    return forms


def address(device: Device, name: str, reading: bool, acknowledged: bool) -> list[str]:
    """An I2C address byte. `name` is the device's now; a multiplexer's channel may yet join it."""
    action = "read" if reading else "write"
    if not acknowledged:
        return [f"{name} {action}: not acknowledged", "No answer", "NAK"]
    return [f"{name} {action}", name, device.chip.short, action[0].upper()]


def pointer(chip: Chip, key: int, reading: bool) -> list[str]:
    """The byte that names a register."""
    name, at = naming.named_key(chip, key), address_of(key)
    return shortened_forms(
        f"{'Read from' if reading else 'From'} {name}", name, f"→{at:02X}h", f"{at:02X}"
    )


def number_leads(known: Register) -> tuple[str, str]:
    """What comes before the value in the long and the brief text of an output's number."""
    brief = f"{known.block.chip.output_labels[known.output - 1]} = "
    part = f"{known.layout.fields[0].name} " if known.block.width > 1 else ""
    return f"{naming.block_name(known.block)} {brief}{part}", brief


def register(device: Device, key: int | None, value: int | None, remark: str = "") -> list[str]:
    """One data byte. `remark` follows it in brackets."""
    known = None if key is None else device.chip.registers.get(key)
    tail = f" ({remark})" if remark else ""
    if known and known.output and known.layout.is_number and value is not None:
        long, brief = number_leads(known)
        return [f"{long}{value}{tail}", f"{brief}{value}", str(value)]
    text = accesses.burst(device, key, [value])
    # DSView takes equal long forms to have equal short ones, so those say nothing more.
    meaning = accesses.value_text(known, value) if known else ""
    output = ""
    if known and known.output:
        output = f"{device.chip.output_labels[known.output - 1]} = {meaning}"
    where = "?" if key is None else f"{address_of(key):02X}h"
    shortest = meaning if 0 < len(meaning) <= len("00h") else where
    return shortened_forms(text + tail, text, output, meaning, shortest)


def field(owner: Register, name: str, value: int) -> list[str]:
    """One bit field of a register's value."""
    part = next(part for part in owner.layout.fields if part.name == name)
    text, meaning = naming.field(part, value), naming.meaning(part, value)
    return shortened_forms(
        f"{text}: {part.doc}" if part.doc else text, text, meaning, name, name[:3]
    )


def change(event: Change, text: str) -> list[str]:
    """A commit or other Change. `text` is wording.describe(event), which the caller needs too."""
    title = event.kind.capitalize()
    brief = f"{title}: {text.partition(':')[0]}"
    cause = text.partition(" dark, ")[2].partition(";")[0]
    forms = [f"{title}: {text}", brief] if ":" in text else [brief]
    if len(cause) > len(title):
        forms.append(cause)
    return forms + [title, title[0]]


def picture(text: str) -> list[str]:
    lead = text.partition(": ")[0]
    return shortened_forms(text, lead, lead.partition(",")[0], "dark" if "dark" in lead else "lit")


def currents(transitions: str) -> list[str]:
    return shortened_forms(transitions, transitions.partition(", ")[0] + " …", "→")


def finding(event: Finding) -> list[str]:
    lead = f"{event.severity.capitalize()} {event.rule}"
    return shortened_forms(f"{lead}: {event.message}", lead, event.rule, event.severity[0].upper())


def advice(text: str) -> list[str]:
    return shortened_forms(text, "Check the settings", "!")


def summary(device: Device, events: Sequence[Event]) -> list[str]:
    """A whole transaction."""
    if len(events) == 2 and events[1].kind == "commit" and isinstance(events[0], Write):
        name = device.chip.registers[events[0].key].block.name  # every frame has one
        return [f"{device.short} {name}", name, name[0]]
    parts, brief = [], ""
    for event in wording.condense([each for each in events if each.kind != "change"]):
        if isinstance(event, (Write, Read)):
            text = wording.describe(event)
            staging = accesses.staging(event) if isinstance(event, Write) else ""
            parts.append(f"{event.kind} {text}" + (f" ({staging})" if staging else ""))
            brief = brief or text.partition(" = ")[0]
        elif isinstance(event, Remark):
            parts.append(f"{event.kind} {event.text}")
        elif isinstance(event, Change) and event.address is not None:
            brief = brief or device.chip.registers[event.address].block.name
            parts.append(device.chip.registers[event.address].block.name)
    if not parts:
        return [f"{device.short} nothing written or read", device.short, "-"]
    text = "; ".join(parts)
    return shortened_forms(f"{device.short} {text}", text, brief, parts[0][0].upper())
