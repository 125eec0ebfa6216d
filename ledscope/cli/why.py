"""`ledscope why`: explains one output's current."""

import json
from typing import Any

import click

from ledscope.cli import flags
from ledscope.cli.terminal import Notices, emit_all, paint, table
from ledscope.explain import Explanation, explain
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
        records = [_as_record(each) for each in explanations]
        print(json.dumps({"outputs": records, "notices": result.notices}, indent=2))
        return
    for each in explanations:
        _print_text(each)
    Notices(result.notices).show()


def _as_record(explanation: Explanation) -> dict[str, Any]:
    return {
        **vars(explanation),
        "device": explanation.device.label,
        "chain": [link._asdict() for link in explanation.chain],
        "settings": [link._asdict() for link in explanation.settings],
    }


def _print_text(explanation: Explanation) -> None:
    """Print the answer, the chain as a table, and what is staged or presumed."""
    device = explanation.device
    name = naming.outputs(device, [explanation.output])
    print(paint(naming.printable(f"{name} of {device.label} is {explanation.answer}"), "heading"))
    emit_all(["", *table([("", "value", "effect", "origin"), *explanation.chain]), ""])
    if explanation.settings:
        rows = [("leaves the average alone", "value", "", "origin"), *explanation.settings]
        emit_all([*table(rows), ""])
    emit_all(f"Staged: {text}." for text in explanation.waiting)
    if explanation.presumed:
        print(f"Presumed: {', '.join(explanation.presumed)}.")
