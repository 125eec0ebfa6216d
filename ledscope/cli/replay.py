"""`ledscope replay`: prints the annotated trace."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING

import click

from ledscope.cli import flags, trace, views
from ledscope.cli.terminal import Notices, emit_all, paint
from ledscope.cli.ticker import ticking
from ledscope.cli.verdict import finding_lines
from ledscope.core.errors import LedscopeError
from ledscope.options import Options
from ledscope.rules.runner import EVERYTHING, FRAMES
from ledscope.session import Replay
from ledscope.words import naming, wording
from ledscope.words.coalescing import Line, WriteCoalescer

if TYPE_CHECKING:
    from ledscope.core.events import Event

IDLE_S = 0.1  # on a live stream, a frame that gets no more writes for this long is shown


@click.command()
@click.argument("capture")
@flags.format_flag("text", "jsonl", "csv")
@flags.device_flag
@trace.output_flag
@click.option("--from", "since", metavar="TIME", help="Only events from this time on.")
@click.option(
    "--to", "until", metavar="TIME", help="Only events up to this time, then the state at it."
)
@click.option(
    "-v",
    "--verbose",
    is_flag=True,
    help="Spell out every output of a commit, and every write of a frame.",
)
@flags.with_options(streams_output=True)
def replay(
    capture: str,
    options: Options,
    form: str,
    device: str | None,
    output: list[str],
    since: str | None,
    until: str | None,
    verbose: bool,
) -> None:
    """Show the annotated trace, then the final outputs and the findings."""
    result = Replay(capture, options, until if form == "text" else None)
    result.needs_times = False
    chosen = trace.Filter(result.config, device, output, since, until)
    _Printer(result, chosen, form, verbose).run()
    if form == "text":
        _print_final_state(result, chosen)


class _Printer:
    """Prints a replay's events as they come, each marked with the number of its transfer.

    As text they are condensed, and the closing findings are left for after the table of outputs.
    """

    def __init__(self, result: Replay, chosen: trace.Filter, form: str, verbose: bool) -> None:
        self._result, self._chosen, self._form, self._verbose = result, chosen, form, verbose
        self._notices = Notices(result.notices, as_comments=form == "text")
        self._header = [trace.csv_line(trace.COLUMNS)] if form == "csv" else []
        self._coalescer = WriteCoalescer(joins_direct_drive=True)
        self._lock = threading.Lock()  # of the coalescer and the output
        self._is_idle = False

    def run(self) -> None:
        with ticking(self._flush_if_idle, IDLE_S) if self._result.capture.live else nullcontext():
            try:
                self._print_steps()
            except LedscopeError:
                self._flush(self._result.auditor.settle())
                raise
        self._flush()
        self._chosen.check(self._result.devices)
        self._notices.show()
        emit_all(self._header)

    def _print_steps(self) -> None:
        chosen = self._chosen
        joins_frames = self._form == "text" and not (self._verbose or chosen.picks_outputs)
        detail = FRAMES if joins_frames and not chosen.picks_times else EVERYTHING
        number, last = 0, None
        for item, events in self._result.steps(True, detail):
            number, last = number + (item is not last), item
            if self._form != "text":
                self._print(Line(event, number, number) for event in events)
            elif item is None:
                self._flush(events)
            elif events and joins_frames and (detail is FRAMES or chosen.is_in_time(item.time)):
                with self._lock:
                    self._is_idle = False
                    if lines := self._coalescer.feed(events, number):
                        self._print(lines)
            elif events:
                self._flush()
                self._print(Line(event, number, number) for event in wording.condense(events))

    def _flush(self, closing: Sequence[Event] = ()) -> None:
        """Print the lines that are held, with their Change if it is among the `closing` events."""
        with self._lock:
            self._coalescer.take_settled([each for each in closing if each.kind == "change"])
            self._print(self._coalescer.flush())

    def _flush_if_idle(self) -> None:
        was_idle, self._is_idle = self._is_idle, True
        if was_idle:
            self._flush()

    def _print(self, lines: Iterable[Line]) -> None:
        for event, number, *_ in lines:
            if not self._chosen.shows(event):
                continue
            self._notices.show()
            only = self._chosen.outputs(event.device)
            if self._form == "text":
                texts = [trace.text_line(event, number, only, self._verbose)]
            elif self._form == "jsonl":
                texts = [trace.json_line(event, only)]
            else:
                texts, self._header = [*self._header, *trace.csv_lines(event, only)], []
            print("\n".join(texts), flush=self._result.capture.live)


def _print_final_state(result: Replay, chosen: trace.Filter) -> None:
    """Print the outputs and the findings of the devices that the filter shows."""
    shown = {each: chosen.outputs(each) for each in result.devices if chosen.outputs(each) != set()}
    print()
    if result.is_past_at:
        print(paint(f"The state at {naming.timestamp(result.at)} (--to):", "heading"))
    emit_all(views.board_lines(shown))
    for device, only in shown.items():
        emit_all([*views.outputs_table(device, only), ""])
    findings = [finding for finding in result.findings if chosen.outputs(finding.device) != set()]
    scope = " in the whole capture" if result.is_past_at else ""
    emit_all([*finding_lines(findings), f"{wording.tally(findings).capitalize()}{scope}."])
