"""ledscope state"""

import json

from ledscope.cli import views
from ledscope.cli.flags import At, CaptureArgument, TextOrJson, TextOrJsonFlag, with_options
from ledscope.cli.terminal import Notices, emit, emit_all
from ledscope.core.records import device_record
from ledscope.options import Options
from ledscope.session import Replay


@with_options()
def state(
    capture: CaptureArgument,
    options: Options,
    at: At = None,
    form: TextOrJsonFlag = TextOrJson.TEXT,
) -> None:
    """Show every output at one moment."""
    result = Replay(capture, options, at).run()
    if form is TextOrJson.JSON:
        devices = [device_record(device) for device in result.devices]
        emit(json.dumps({"devices": devices, "notices": result.notices}, indent=2))
        return
    Notices(result.notices).show()
    for number, device in enumerate(result.devices):
        emit_all([""] * bool(number) + list(views.outputs_table(device)))
