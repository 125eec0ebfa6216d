"""`ledscope why`: explains one output's current."""

import json
from typing import Any

import click

from ledscope.cli import flags
from ledscope.cli.terminal import Notices, emit_all, paint, table
from ledscope.cli.verdict import finding_lines
from ledscope.explain import Explanation, explain
from ledscope.options import Options
from ledscope.session import Replay
from ledscope.words import naming
from ledscope.words.records import finding_record


@click.command()
@click.argument("capture")
@click.argument("output")
@flags.at_flag
@flags.device_flag
@flags.format_flag("text", "json")
@click.option(
    "-v", "--verbose", is_flag=True, help="Also show the settings that leave the current alone."
)
@flags.with_options()
def why(
    capture: str,
    output: str,
    options: Options,
    at: str | None,
    device: str | None,
    form: str,
    verbose: bool,
) -> None:
    """Explain one output's current, from I_MAX through every gate and factor.

    OUTPUT is OUT7, 7, SW3-CS7, a name from the project file, or a pixel's position such as 3,4.
    """
    result = Replay(capture, options, at)
    explanations = explain(result, output, device)
    if form == "json":
        records = [_as_record(each) for each in explanations]
        print(json.dumps({"outputs": records, "notices": result.notices}, indent=2))
        return
    for number, each in enumerate(explanations):
        if number:
            print()
        _print_text(each, verbose)
    Notices(result.notices).show()


def _as_record(explanation: Explanation) -> dict[str, Any]:
    return {
        **vars(explanation),
        "device": explanation.device.label,
        "chain": [link._asdict() for link in explanation.chain],
        "settings": [link._asdict() for link in explanation.settings],
        "cause": explanation.cause and finding_record(explanation.cause),
        "suspects": [finding_record(each) for each in explanation.suspects],
    }


def _print_text(explanation: Explanation, verbose: bool) -> None:
    """Print the answer, the chain as a table, what is staged or presumed, and the findings."""
    headline = f"{_subject(explanation)} is {explanation.answer}"
    print(paint(naming.printable(headline), "heading"))
    emit_all(["", *table([("", "value", "effect", "origin"), *explanation.chain]), ""])
    if explanation.settings and verbose:
        rows = [("leaves the average alone", "value", "", "origin"), *explanation.settings]
        emit_all([*table(rows), ""])
    emit_all(f"Staged: {text}." for text in explanation.waiting)
    if explanation.presumed:
        print(f"Presumed: {', '.join(explanation.presumed)}.")
    if explanation.cause:
        emit_all(["The cause, as `check` gives it:", *finding_lines([explanation.cause])])
    if explanation.suspects:
        print("`check` also finds this, which may or may not be to blame:")
        emit_all(finding_lines(explanation.suspects))


def _subject(explanation: Explanation) -> str:
    """The output and its chip. One with no name is told by its pixel, if it has one."""
    device, number = explanation.device, explanation.output
    name = naming.outputs(device, [number])
    pixel = next((each for each in device.pixels if number in each.outputs), None)
    if pixel and number not in device.output_names:
        parts = ["red", "green", "blue"] if len(pixel.outputs) > 1 else ["pixel"]
        name += f" ({parts[pixel.outputs.index(number)]} at {pixel.position})"
    return f"{name} of {device.label}"
