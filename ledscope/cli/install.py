"""`ledscope install`: installs or removes the plugins."""

from pathlib import Path

import click

from ledscope import catalog
from ledscope.bundle import build, placing, targets
from ledscope.cli import flags
from ledscope.cli.terminal import emit_all
from ledscope.core.errors import LedscopeError
from ledscope.words.naming import printable


@click.command()
@click.argument("host", type=click.Choice(["sigrok", "dsview", "saleae"]))
@click.option("--dest", type=flags.FILE, metavar="DIR", help="By default the host's own folder.")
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

    sigrok is also PulseView, and saleae is Logic 2.
    """
    if archive and (dest or uninstall):
        raise LedscopeError(
            "--zip installs nothing, so it goes with neither --dest nor --uninstall."
        )
    if uninstall:
        removed = placing.remove(build.folder_names(host), dest or targets.default_folder(host))
        emit_all(printable(f"Removed {folder}") for folder in removed)
        if not removed:
            print("Nothing of ledscope's was installed there.")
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
