"""ledscope state"""

import json

import click

from ledscope.cli import flags, views
from ledscope.cli.terminal import Notices, emit_all
from ledscope.options import Options
from ledscope.session import Replay
from ledscope.words.records import device_record


@click.command()
@click.argument("capture")
@flags.at_flag
@flags.format_flag("text", "json")
@flags.with_options()
def state(capture: str, options: Options, at: str | None, form: str) -> None:
    """Show every output at one moment."""
    result = Replay(capture, options, at).run()
    if form == "json":
        devices = [device_record(device) for device in result.devices]
        print(json.dumps({"devices": devices, "notices": result.notices}, indent=2))
        return
    Notices(result.notices).show()
    for number, device in enumerate(result.devices):
        emit_all([""] * bool(number) + list(views.outputs_table(device)))
