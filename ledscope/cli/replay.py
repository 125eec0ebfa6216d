"""`ledscope replay`: prints the annotated trace."""

from collections.abc import Iterator

import click

from ledscope.cli import flags, trace, views
from ledscope.cli.terminal import Notices, emit_all
from ledscope.core.errors import LedscopeError
from ledscope.options import Options
from ledscope.session import Replay
from ledscope.words import wording
from ledscope.words.coalescing import Line, WriteCoalescer


@click.command()
@click.argument("capture")
@flags.format_flag("text", "jsonl", "csv")
@flags.device_flag
@trace.output_flag
@click.option("--from", "since", metavar="TIME", help="Only events from this time on.")
@click.option("--to", "until", metavar="TIME", help="Only events up to this time.")
@click.option(
    "-v",
    "--verbose",
    is_flag=True,
    help="Spell out every output of a commit, and every write to a matrix.",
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
    result = Replay(capture, options)
    chosen = trace.Filter(result.config, device, output, since, until)
    notices = Notices(result.notices, as_comments=form == "text")
    header = [trace.csv_line(trace.COLUMNS)] if form == "csv" else []
    coalesce = not (verbose or chosen.picks_outputs)
    for event, number, *_ in _lines(result, form == "text", coalesce):
        if not chosen.shows(event):
            continue
        notices.show()
        only = chosen.outputs(event.device)
        if form == "text":
            lines = [trace.text_line(event, number, only, verbose)]
        elif form == "jsonl":
            lines = [trace.json_line(event, only)]
        else:
            lines, header = [*header, *trace.csv_lines(event, only)], []
        print("\n".join(lines), flush=result.capture.live)
    chosen.check(result.devices)
    notices.show()
    emit_all(header)
    if form == "text":
        _print_final_state(result, chosen)


def _lines(result: Replay, as_text: bool, coalesce: bool) -> Iterator[Line]:
    """The replay's events, each marked with the number of its transfer.

    As text they are condensed, and the closing findings are left for after the table of outputs.
    `coalesce` also joins a matrix's writes into frames.
    """
    coalescer = WriteCoalescer()
    try:
        for number, (item, events) in enumerate(result.steps(promptly=True), 1):
            if not as_text:
                yield from (Line(event, number, number) for event in events)
            elif item and coalesce:
                yield from coalescer.feed(events, number)
            elif item:
                yield from (Line(event, number, number) for event in wording.condense(events))
    except LedscopeError:
        yield from coalescer.flush()
        raise
    yield from coalescer.flush()


def _print_final_state(result: Replay, chosen: trace.Filter) -> None:
    """Print the outputs and the findings of the devices that the filter shows."""
    shown = [device for device in result.devices if chosen.outputs(device) != set()]
    for device in shown:
        emit_all(["", *views.outputs_table(device, chosen.outputs(device))])
    findings = [finding for finding in result.findings if chosen.outputs(finding.device) != set()]
    emit_all(["", *views.finding_lines(findings), wording.tally(findings).capitalize() + "."])
