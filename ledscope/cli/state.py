"""`ledscope state`: prints every output at one time."""

import json

import click

from ledscope.cli import flags, trace, views
from ledscope.cli.terminal import Notices, emit_all
from ledscope.options import Options
from ledscope.session import Replay
from ledscope.words.records import device_record, pixel_records


@click.command()
@click.argument("capture")
@flags.at_flag
@flags.device_flag
@trace.output_flag
@flags.format_flag("text", "json")
@flags.with_options()
def state(
    capture: str, options: Options, at: str | None, device: str | None, output: list[str], form: str
) -> None:
    """Show every output at one moment."""
    result = Replay(capture, options, at)
    chosen = trace.Filter(result.config, device, output, None, None)
    chosen.check(result.devices)
    shown = {each: chosen.outputs(each) for each in result.devices if chosen.outputs(each) != set()}
    if form == "json":
        devices = [device_record(each, only) for each, only in shown.items()]
        pixels = [record for each, only in shown.items() for record in pixel_records(each, only)]
        record = {"devices": devices, "pixels": pixels, "notices": result.notices}
        print(json.dumps(record, indent=2))
        return
    Notices(result.notices).show()
    emit_all(views.board_lines(shown))
    for number, (each, only) in enumerate(shown.items()):
        if number:
            print()
        emit_all([*views.outputs_table(each, only), *views.settings_lines(each)])
