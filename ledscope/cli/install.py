"""`ledscope install`: installs or removes the plugins, or the C header."""

from pathlib import Path

import click

from ledscope import catalog
from ledscope.bundle import build, header, placing, targets
from ledscope.cli import flags
from ledscope.cli.terminal import emit_all
from ledscope.core.errors import LedscopeError
from ledscope.words.naming import printable


@click.command()
@click.argument("host", type=click.Choice(["sigrok", "dsview", "saleae", "c"]))
@click.option(
    "--dest",
    type=flags.FILE,
    metavar="DIR",
    help="By default the host's folder, or for c this one.",
)
@click.option(
    "--zip",
    "archive",
    type=flags.FILE,
    metavar="FILE.zip",
    help="Write a zip instead, for another machine.",
)
@click.option("--uninstall", is_flag=True, help="Remove what was installed.")
@flags.chipdef_flag
def install(
    host: str, dest: Path | None, archive: Path | None, uninstall: bool, chipdef: list[Path]
) -> None:
    """Install the plugins, as bundles that need nothing but their host.

    sigrok is also PulseView, and saleae is Logic 2. c is ledscope.h, for testing C or C++
    firmware against `ledscope serve`.
    """
    if archive and (dest or uninstall):
        raise LedscopeError(
            "--zip installs nothing, so it goes with neither --dest nor --uninstall."
        )
    if host == "c" and (archive or chipdef):
        raise LedscopeError(
            "The header is one file for every chip: it takes no --zip or --chipdef."
        )
    if uninstall:
        removed = _remove(host, dest)
        emit_all(printable(f"Removed {path}") for path in removed)
        if not removed:
            print("Nothing of ledscope's was installed there.")
        return
    if host == "c":
        print(printable(f"Installed {header.place(dest or Path())}"))
        print("It needs POSIX: Linux, macOS, or on Windows WSL or Cygwin.")
        return
    bundles = build.bundles(host, catalog.chips(chipdef))
    if archive:
        placing.write_zip(bundles, archive)
        emit_all([printable(f"Wrote {archive}"), targets.after_unpacking(host)])
        return
    folder = (dest or targets.default_folder(host)).absolute()
    placing.place(bundles, folder)
    emit_all(printable(f"Installed {folder / name}") for name in bundles)
    print(printable(targets.next_step(host, folder, chosen=dest is not None)))


def _remove(host: str, dest: Path | None) -> list[Path]:
    if host == "c":
        return header.remove(dest or Path())
    return placing.remove(build.folder_names(host), dest or targets.default_folder(host))
