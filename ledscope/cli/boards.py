"""`ledscope boards`: lists the boards that ship with ledscope, or prints a project file."""

from pathlib import Path

import click

from ledscope import catalog
from ledscope.cli import flags
from ledscope.cli.terminal import emit_all, table
from ledscope.core.errors import LedscopeError
from ledscope.project.boards import board_file, board_files
from ledscope.project.file import read_project


@click.command()
@click.argument("name", required=False)
@click.option(
    "--from-qmk",
    "keyboard",
    type=flags.FILE,
    metavar="DIR",
    help="Print a project file for the QMK keyboard in this folder.",
)
@flags.chipdef_flag
def boards(name: str | None, keyboard: Path | None, chipdef: list[Path]) -> None:
    """List the boards for --board, or print one's project file."""
    if name is not None and keyboard is not None:
        raise LedscopeError("Give a board's name or --from-qmk, not both.")
    if keyboard is not None:
        from ledscope.qmk import project_from_qmk

        print(project_from_qmk(keyboard, catalog.chips(list(map(str, chipdef)))), end="")
    elif name is not None:
        print(board_file(name).read_text(encoding="utf-8"), end="")
    else:
        rows = [_row(*each) for each in board_files().items()]
        emit_all(table([("board", "chip", "what it is"), *rows], indent=""))
        print("\n`ledscope boards NAME` prints a board's project file, which names its source.")


def _row(name: str, path: Path) -> tuple[str, str, str]:
    title = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
    return name, ", ".join(entry.spec for entry in read_project(path).chips), title
