"""ledscope replay"""

from enum import Enum
from typing import Annotated

import typer

from ledscope.cli import trace, views
from ledscope.cli.flags import CaptureArgument, DeviceFilter, with_options
from ledscope.cli.terminal import Notices, emit, emit_all
from ledscope.core import wording
from ledscope.options import Options
from ledscope.session import Replay


class Format(str, Enum):
    TEXT = "text"
    JSONL = "jsonl"
    CSV = "csv"


@with_options(streams_output=True)
def replay(
    capture: CaptureArgument,
    options: Options,
    form: Annotated[Format, typer.Option("--format")] = Format.TEXT,
    device: DeviceFilter = None,
    output: Annotated[
        list[str] | None,
        typer.Option("--output", metavar="OUTPUTS", help="Only these: 7, 1-3,9 or a name."),
    ] = None,
    since: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="Only events from this time on.")
    ] = None,
    until: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="Only events up to this time.")
    ] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Spell out every output of a commit.")
    ] = False,
) -> None:
    """Show the annotated trace, then the final outputs and the findings."""
    result = Replay(capture, options)
    chosen = trace.Filter(result.plan, device, output or [], since, until)
    notices = Notices(result.notices, as_comments=form is Format.TEXT)
    header = [trace.csv_line(trace.COLUMNS)] * (form is Format.CSV)
    for number, (item, events) in enumerate(result.steps(), 1):
        if form is Format.TEXT:
            events = wording.condense(events) if item else []  # closing findings follow the table
        for event in filter(chosen.shows, events):
            notices.show()
            only = chosen.outputs(event.device)
            if form is Format.TEXT:
                lines = [trace.text_line(event, number, only, verbose)]
            else:
                lines = (
                    [trace.json_line(event, only)]
                    if form is Format.JSONL
                    else [*header, *trace.csv_lines(event, only)]
                )
                header = []
            emit("\n".join(lines), flush=result.capture.live)
    chosen.check(result.devices)
    notices.show()
    emit_all(header)
    if form is Format.TEXT:
        _final_state(result, chosen)


def _final_state(result: Replay, chosen: trace.Filter) -> None:
    shown = [device for device in result.devices if chosen.outputs(device) != set()]
    for device in shown:
        emit_all(["", *views.outputs_table(device, chosen.outputs(device))])
    findings = [finding for finding in result.findings if finding.device in shown]
    emit_all(["", *views.finding_lines(findings), wording.tally(findings).capitalize() + "."])
