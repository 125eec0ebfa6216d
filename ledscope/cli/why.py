"""ledscope why"""

import json

import click

from ledscope.cli import flags
from ledscope.cli.terminal import Notices, emit_all, paint, table
from ledscope.explain import explain
from ledscope.options import Options
from ledscope.session import Replay
from ledscope.words import naming


@click.command()
@click.argument("capture")
@click.argument("output")
@flags.at_flag
@flags.device_flag
@flags.format_flag("text", "json")
@flags.with_options()
def why(
    capture: str, output: str, options: Options, at: str | None, device: str | None, form: str
) -> None:
    """Explain one output's current, from I_MAX through every gate and factor.

    OUTPUT is OUT7, 7, or a name from the project file.
    """
    result = Replay(capture, options, at)
    explanations = explain(result, output, device)
    if form == "json":
        records = [
            {
                **vars(each),
                "device": each.device.label,
                "chain": [link._asdict() for link in each.chain],
                "settings": [link._asdict() for link in each.settings],
            }
            for each in explanations
        ]
        print(json.dumps({"outputs": records, "notices": result.notices}, indent=2))
        return
    for each in explanations:
        name = naming.outputs(each.device, [each.output])
        print(paint(naming.printable(f"{name} of {each.device.label} is {each.answer}"), "heading"))
        emit_all(["", *table([("", "value", "effect", "origin"), *each.chain]), ""])
        if each.settings:
            rows = [("leaves the average alone", "value", "", "origin"), *each.settings]
            emit_all([*table(rows), ""])
        emit_all(f"Staged: {text}." for text in each.waiting)
        if each.presumed:
            print(f"Presumed: {', '.join(each.presumed)}.")
    Notices(result.notices).show()
