"""ledscope why"""

import json
from typing import Annotated

import typer

from ledscope.cli.flags import (
    At,
    CaptureArgument,
    DeviceFilter,
    TextOrJson,
    TextOrJsonFlag,
    with_options,
)
from ledscope.cli.terminal import Notices, emit, emit_all, paint, table
from ledscope.core import naming
from ledscope.explain import explain
from ledscope.options import Options
from ledscope.session import Replay


@with_options()
def why(
    capture: CaptureArgument,
    output: Annotated[
        str, typer.Argument(metavar="OUTPUT", help="OUT7, 7, or a name from the project file.")
    ],
    options: Options,
    at: At = None,
    device: DeviceFilter = None,
    form: TextOrJsonFlag = TextOrJson.TEXT,
) -> None:
    """Explain one output's current, from I_MAX through every gate and factor."""
    result = Replay(capture, options, at)
    explanations = explain(result, output, device)
    if form is TextOrJson.JSON:
        records = [
            {
                **vars(each),
                "device": each.device.label,
                "chain": [link._asdict() for link in each.chain],
            }
            for each in explanations
        ]
        emit(json.dumps({"outputs": records, "notices": result.notices}, indent=2))
        return
    for each in explanations:
        name = naming.outputs(each.device, [each.output])
        emit(paint(naming.printable(f"{name} of {each.device.label} is {each.answer}"), "heading"))
        emit_all(["", *table([("", "value", "effect", "origin"), *each.chain]), ""])
        emit_all(f"Staged: {text}." for text in each.waiting)
        if each.presumed:
            emit(f"Presumed, since the capture does not show them: {', '.join(each.presumed)}.")
    Notices(result.notices).show()
