"""ledscope install"""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from ledscope import catalog
from ledscope.cli.flags import Chipdefs
from ledscope.cli.terminal import emit_all
from ledscope.core.errors import LedscopeError
from ledscope.core.naming import printable


class Host(str, Enum):
    SIGROK = "sigrok"
    DSVIEW = "dsview"
    SALEAE = "saleae"


def install(
    host: Annotated[Host, typer.Argument(help="sigrok is also PulseView; saleae is Logic 2.")],
    dest: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default the host's own folder.")
    ] = None,
    archive: Annotated[
        Path | None,
        typer.Option("--zip", metavar="FILE.zip", help="Write a zip instead, for another machine."),
    ] = None,
    uninstall: Annotated[
        bool, typer.Option("--uninstall", help="Remove what was installed.")
    ] = False,
    chipdef: Chipdefs = None,
) -> None:
    """Install the plugins, as bundles that need nothing but their host."""
    from ledscope.bundle import build, placing, targets

    if archive and (dest or uninstall):
        raise LedscopeError(
            "--zip installs nothing, so it goes with neither --dest nor --uninstall."
        )
    if uninstall:
        removed = placing.remove(
            build.folder_names(host.value), dest or targets.default_folder(host.value)
        )
        emit_all(printable(f"Removed {folder}") for folder in removed)
        emit_all([] if removed else ["Nothing of ledscope's was installed there."])
        return
    bundles = build.bundles(host.value, catalog.chips(chipdef or ()))
    if archive:
        placing.write_zip(bundles, archive)
        emit_all([printable(f"Wrote {archive}"), targets.after_unpacking(host.value)])
        return
    folder = (dest or targets.default_folder(host.value)).absolute()
    placing.place(bundles, folder)
    emit_all(printable(f"Installed {folder / name}") for name in bundles)
    emit_all([printable(targets.next_step(host.value, folder, chosen=dest is not None))])
