"""Where each host looks for plugins, and what its user does next."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from ledscope.core.errors import LedscopeError

LOAD_IN_LOGIC = "In Logic 2 open Extensions, choose Load Existing Extension from its menu, and pick"


def _coalescer(variable: str, otherwise: str) -> Path:
    return Path(os.environ.get(variable) or Path.home() / otherwise)


def default_folder(host: str, platform: str = sys.platform) -> Path:
    windows, mac = platform == "win32", platform == "darwin"
    if host == "sigrok":
        data = (
            _coalescer("LOCALAPPDATA", "AppData/Local")
            if windows
            else _coalescer("XDG_DATA_HOME", ".local/share")
        )
        return data / "libsigrokdecode" / "decoders"
    if host == "saleae":
        settings = (
            _coalescer("APPDATA", "AppData/Roaming")
            if windows
            else _coalescer("XDG_CONFIG_HOME", ".config")
        )
        return (
            (Path.home() / "Library/Application Support" if mac else settings)
            / "Logic"
            / "Extensions"
        )
    if windows:
        places = [Path(os.environ.get("PROGRAMFILES", "C:/Program Files"), "DSView", "decoders")]
    elif mac:
        places = [Path("/Applications/DSView.app/Contents/MacOS/decoders")]
    else:
        places = [
            Path(root, "share/libsigrokdecode4DSL/decoders") for root in ("/usr/local", "/usr")
        ]
    for place in places:
        if place.is_dir():
            return place
    raise LedscopeError(
        f"DSView's decoders are not in {' or '.join(map(str, places))}. Give "
        "their folder with --dest."
    )


def next_step(host: str, folder: Path, chosen: bool) -> str:
    if host == "saleae":
        return f"{LOAD_IN_LOGIC} {folder / 'lumissil_hla' / 'extension.json'}"
    if host == "dsview":
        return "Restart DSView, and add the Lumissil decoder. It puts I2C or SPI below it itself."
    variable = f"Set SIGROKDECODE_DIR={folder} unless sigrok already looks there. " * chosen
    return (
        f"{variable}Restart PulseView, and stack the Lumissil decoder on your I2C or SPI decoder."
    )


def after_unpacking(host: str) -> str:
    if host == "saleae":
        return f"Unpack it anywhere. {LOAD_IN_LOGIC} its extension.json."
    if host == "dsview":
        return "Unpack it into the decoders folder of DSView's installation, and restart DSView."
    return (
        "Unpack it into ~/.local/share/libsigrokdecode/decoders, or on Windows into "
        "%LOCALAPPDATA%\\libsigrokdecode\\decoders, and restart PulseView."
    )
