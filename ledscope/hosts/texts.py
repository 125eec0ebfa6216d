"""The core's words, in the lengths that a zoomable view needs: longest first."""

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

WIDTHS = (150, 80, 45)


def shortening(text: str, *short: str) -> list[str]:
    """`text`, then cuts of it at a word, then whichever of `short` are shorter still."""
    forms = [text]
    for width in WIDTHS:
        if width < len(text):
            forms.append(text[: width - 2].rsplit(" ", 1)[0] + " …")
    for form in short:
        if 0 < len(form) < len(forms[-1]):
            forms.append(form)
    return forms


def address(device: Device, name: str, reading: bool, acknowledged: bool) -> list[str]:
    """`name` is the device's as it is now; a multiplexer's channel may yet join it."""
    action = "read" if reading else "write"
    if not acknowledged:
        return [f"{name} {action}: not acknowledged", "No answer", "NAK"]
    return [f"{name} {action}", name, device.chip.short, action[0].upper()]


def pointer(chip: Chip, key: int, reading: bool) -> list[str]:
    name, at = naming.named_key(chip, key), address_of(key)
    return shortening(
        f"{'Read from' if reading else 'From'} {name}", name, f"→{at:02X}h", f"{at:02X}"
    )


def number_leads(known: Register) -> tuple[str, str]:
    """What comes before the value in the long and the brief text of an output's number."""
    brief = f"{known.block.chip.output_labels[known.output - 1]} = "
    part = f"{known.layout.fields[0].name} " * (known.block.width > 1)
    return f"{naming.block_name(known.block)} {brief}{part}", brief


def register(device: Device, at: int | None, value: int | None, remark: str = "") -> list[str]:
    known = None if at is None else device.chip.registers.get(at)
    if known and known.output and known.layout.is_number and value is not None:
        long, brief = number_leads(known)
        return [f"{long}{value}" + f" ({remark})" * bool(remark), f"{brief}{value}", str(value)]
    text = accesses.burst(device, at, [value])
    # DSView takes equal long forms to have equal short ones, so those say nothing more.
    meaning = accesses.value_text(known, value) if known else ""
    output = (
        f"{device.chip.output_labels[known.output - 1]} = {meaning}"
        if known and known.output
        else ""
    )
    brief = (
        meaning if len(meaning) in (1, 2, 3) else "?" if at is None else f"{address_of(at):02X}h"
    )
    return shortening(f"{text} ({remark})" if remark else text, text, output, meaning, brief)


def field(owner: Register, name: str, value: int) -> list[str]:
    part = next(part for part in owner.layout.fields if part.name == name)
    text, meaning = naming.field(part, value), naming.meaning(part, value)
    return shortening(f"{text}: {part.doc}" if part.doc else text, text, meaning, name, name[:3])


def change(event: Change, text: str) -> list[str]:
    """`text` is wording.describe(event), which the caller may need again."""
    title = event.kind.capitalize()
    brief = f"{title}: {text.partition(':')[0]}"
    cause = text.partition(" dark, ")[2].partition(";")[0]
    forms = [f"{title}: {text}"] * (":" in text) + [brief] + [cause] * (len(cause) > len(title))
    return forms + [title, title[0]]


def picture(text: str) -> list[str]:
    lead = text.partition(": ")[0]
    return shortening(text, lead, lead.partition(",")[0], "dark" if "dark" in lead else "lit")


def currents(transitions: str) -> list[str]:
    return shortening(transitions, transitions.partition(", ")[0] + " …", "→")


def finding(event: Finding) -> list[str]:
    lead = f"{event.severity.capitalize()} {event.rule}"
    return shortening(f"{lead}: {event.message}", lead, event.rule, event.severity[0].upper())


def advice(text: str) -> list[str]:
    return shortening(text, "Check the settings", "!")


def summary(device: Device, events: Sequence[Event]) -> list[str]:
    """A whole transaction."""
    if len(events) == 2 and events[1].kind == "commit" and isinstance(events[0], Write):
        name = device.chip.registers[events[0].key].block.name  # every frame has one
        return [f"{device.short} {name}", name, name[0]]
    parts, brief = [], ""
    for event in wording.condense(events):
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
    return shortening(f"{device.short} {text}", text, brief, parts[0][0].upper())
