"""A replay's events as text, JSON Lines or CSV, through the user's filters."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from ledscope.cli.terminal import paint
from ledscope.config import Config
from ledscope.core.device import Device
from ledscope.core.errors import LedscopeError
from ledscope.core.events import Change, Finding, Read, Write
from ledscope.session import TIME_TOLERANCE_S
from ledscope.units import parse_outputs, parse_time
from ledscope.words import accesses, naming, wording
from ledscope.words.records import event_record

if TYPE_CHECKING:
    from ledscope.core.events import Event

COLUMNS = [
    "time", "device", "event", "address", "register", "value", "staged", "output", "name",
    "duty", "peak", "old_ma", "average_ma", "presumed", "rule", "severity", "text",
    "page", "label",
]  # fmt: skip

output_flag = click.option(
    "--output", multiple=True, metavar="OUTPUTS", help="Only these: 7, 1-3,9, a name or a pixel."
)


class Filter:
    """The devices, outputs and times that --device, --output, --from and --to choose."""

    def __init__(
        self,
        config: Config,
        device: str | None,
        outputs: list[str],
        since: str | None,
        until: str | None,
    ) -> None:
        config.check_selector(device)
        self._config, self._selector, self._texts = config, device, outputs
        self._since = -float("inf") if since is None else parse_time(since) - TIME_TOLERANCE_S
        self._until = float("inf") if until is None else parse_time(until) + TIME_TOLERANCE_S
        self._outputs: dict[Device, set[int] | None] = {}
        self._errors: dict[str, LedscopeError | None] = {}  # by --output; None once a device has it

    def outputs(self, device: Device) -> set[int] | None:
        """The outputs to show: None for all, and empty if the device is not shown."""
        if device not in self._outputs:
            self._outputs[device] = self._choose_outputs(device)
        return self._outputs[device]

    def _choose_outputs(self, device: Device) -> set[int] | None:
        if not self._config.selects(self._selector, device):
            return set()
        if not self._texts:
            return None
        numbers: set[int] = set()
        for text in self._texts:
            try:
                numbers.update(parse_outputs(text, device))
                self._errors[text] = None
            except LedscopeError as error:
                self._errors.setdefault(text, error)
        return numbers

    @property
    def picks_outputs(self) -> bool:
        return bool(self._texts)

    @property
    def picks_times(self) -> bool:
        return (self._since, self._until) != (-float("inf"), float("inf"))

    def check(self, devices: list[Device]) -> None:
        """Raise LedscopeError if a filter fits nothing: that is a mistake, not an empty trace."""
        shown = [device for device in devices if self.outputs(device) != set()]
        for error in filter(None, self._errors.values()):
            raise error
        if not shown:
            raise LedscopeError(f"The capture has no traffic for {self._selector}.")

    def is_in_time(self, time: float | None) -> bool:
        return time is None or self._since <= time <= self._until

    def shows(self, event: Event) -> bool:
        """Whether an event is within the chosen times and concerns a chosen output."""
        outputs = self.outputs(event.device)
        if outputs == set() or not self.is_in_time(event.time):
            return False
        if outputs is None or isinstance(event, Finding):
            return True
        if isinstance(event, Change):
            return any(index + 1 in outputs for index in event.after.changed_from(event.before))
        if not isinstance(event, (Write, Read)) or event.key is None:
            return False
        span = range(event.key, event.key + len(event.values))
        registers = filter(None, map(event.device.chip.registers.get, span))
        return any(
            r.block.role == "store" and (not r.outputs or outputs & set(r.outputs))
            for r in registers
        )


def text_line(event: Event, number: int, only: set[int] | None, verbose: bool) -> str:
    """An event's line of the trace. `number` is its transfer's, for a capture without times."""
    when = naming.position(event.time, number)
    category = wording.category(event)
    max_outputs = 0 if verbose or only else wording.MAX_LISTED_OUTPUTS
    text = naming.printable(wording.describe(event, max_outputs, only))
    if isinstance(event, Write) and (staging := accesses.staging(event)):
        text = f"{text:<52}  {paint(staging, 'quiet')}"
    elif isinstance(event, Finding):
        text += paint(f" [{event.rule}]", "quiet")
    return f"{when:>11}  {event.device.short}  {paint(f'{category:<7}', category)} {text}"


def _record(event: Event, only: set[int] | None) -> dict[str, Any]:
    """An event's record, without the entries of outputs other than `only`."""
    record = event_record(event)
    for name in ("registers", "outputs"):
        if only and name in record:
            record[name] = [each for each in record[name] if each["output"] in {None, *only}]
    return record


def json_line(event: Event, only: set[int] | None) -> str:
    return json.dumps(_record(event, only))


def csv_line(cells: list[Any]) -> str:
    """One line of CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    line = io.StringIO()
    safe = ["'" + c if isinstance(c, str) and c.lstrip()[:1] in tuple("=+-@") else c for c in cells]
    csv.writer(line, lineterminator="").writerow(safe)
    return line.getvalue()


def csv_lines(event: Event, only: set[int] | None) -> Iterator[str]:
    """A row for each register written or read, and for each output that changes."""
    record = _record(event, only)
    rows = [
        {
            **each,
            "register": each["name"],
            "name": event.device.output_names.get(each["output"]),
            "text": each["meaning"],
        }
        for each in record.get("registers", ())
    ] + [
        {
            **each["new"],
            "old_ma": each["old"]["average_ma"],
            "presumed": " ".join(each["new"]["presumed"]),
            "text": None,
        }
        for each in record.get("outputs", ())
    ]
    for row in rows or [{"text": record.get("text") or record.get("message")}]:
        yield csv_line([{**record, **row}.get(column) for column in COLUMNS])
