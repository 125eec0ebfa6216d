"""ledscope replay"""

import click

from ledscope.cli import flags, trace, views
from ledscope.cli.terminal import Notices, emit_all
from ledscope.options import Options
from ledscope.session import Replay
from ledscope.words import wording


@click.command()
@click.argument("capture")
@flags.format_flag("text", "jsonl", "csv")
@flags.device_flag
@trace.output_flag
@click.option("--from", "since", metavar="TIME", help="Only events from this time on.")
@click.option("--to", "until", metavar="TIME", help="Only events up to this time.")
@click.option("-v", "--verbose", is_flag=True, help="Spell out every output of a commit.")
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
    result = Replay(capture, options)
    chosen = trace.Filter(result.plan, device, output, since, until)
    notices = Notices(result.notices, as_comments=form == "text")
    header = [trace.csv_line(trace.COLUMNS)] * (form == "csv")
    for number, (item, events) in enumerate(result.steps(), 1):
        if form == "text":
            events = wording.condense(events) if item else []  # closing findings follow the table
        for event in filter(chosen.shows, events):
            notices.show()
            only = chosen.outputs(event.device)
            if form == "text":
                lines = [trace.text_line(event, number, only, verbose)]
            else:
                lines = (
                    [trace.json_line(event, only)]
                    if form == "jsonl"
                    else [*header, *trace.csv_lines(event, only)]
                )
                header = []
            print("\n".join(lines), flush=result.capture.live)
    chosen.check(result.devices)
    notices.show()
    emit_all(header)
    if form == "text":
        _final_state(result, chosen)


def _final_state(result: Replay, chosen: trace.Filter) -> None:
    shown = [device for device in result.devices if chosen.outputs(device) != set()]
    for device in shown:
        emit_all(["", *views.outputs_table(device, chosen.outputs(device))])
    findings = [finding for finding in result.findings if chosen.outputs(finding.device) != set()]
    emit_all(["", *views.finding_lines(findings), wording.tally(findings).capitalize() + "."])
