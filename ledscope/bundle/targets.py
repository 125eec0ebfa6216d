"""Where each host looks for plugins, and what its user does next."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from ledscope.core.errors import LedscopeError

LOAD_IN_LOGIC = "In Logic 2 open Extensions, choose Load Existing Extension from its menu, and pick"


def _user_folder(variable: str, under_home: str) -> Path:
    """The folder that an environment variable names, or else its usual one in the home folder."""
    return Path(os.environ.get(variable) or Path.home() / under_home)


def default_folder(host: str, platform: str = sys.platform) -> Path:
    """The folder in which a host looks for plugins."""
    if host == "sigrok":
        return _data_folder(platform) / "libsigrokdecode" / "decoders"
    if host == "saleae":
        return _settings_folder(platform) / "Logic" / "Extensions"
    return _dsview_folder(platform)


def _data_folder(platform: str) -> Path:
    if platform == "win32":
        return _user_folder("LOCALAPPDATA", "AppData/Local")
    return _user_folder("XDG_DATA_HOME", ".local/share")


def _settings_folder(platform: str) -> Path:
    if platform == "win32":
        return _user_folder("APPDATA", "AppData/Roaming")
    if platform == "darwin":
        return Path.home() / "Library/Application Support"
    return _user_folder("XDG_CONFIG_HOME", ".config")


def _dsview_folder(platform: str) -> Path:
    """The decoders folder of DSView's installation. Raises LedscopeError if none is found."""
    if platform == "win32":
        folders = [Path(os.environ.get("PROGRAMFILES", "C:/Program Files"), "DSView", "decoders")]
    elif platform == "darwin":
        folders = [Path("/Applications/DSView.app/Contents/MacOS/decoders")]
    else:
        folders = [
            Path(root, "share/libsigrokdecode4DSL/decoders") for root in ("/usr/local", "/usr")
        ]
    for folder in folders:
        if folder.is_dir():
            return folder
    raise LedscopeError(
        f"DSView's decoders are not in {' or '.join(map(str, folders))}. Give "
        "their folder with --dest."
    )


def next_step(host: str, folder: Path, chosen: bool) -> str:
    """What the user does after an install. `chosen` says that the folder came from --dest."""
    if host == "saleae":
        return f"{LOAD_IN_LOGIC} {folder / 'lumissil_hla' / 'extension.json'}"
    if host == "dsview":
        return "Restart DSView, and add the Lumissil decoder. It puts I2C or SPI below it itself."
    restart = "Restart PulseView, and stack the Lumissil decoder on your I2C or SPI decoder."
    if chosen:
        return f"Set SIGROKDECODE_DIR={folder} unless sigrok already looks there. {restart}"
    return restart


def after_unpacking(host: str) -> str:
    """What the user does with the zip file."""
    if host == "saleae":
        return f"Unpack it anywhere. {LOAD_IN_LOGIC} its extension.json."
    if host == "dsview":
        return "Unpack it into the decoders folder of DSView's installation, and restart DSView."
    return (
        "Unpack it into ~/.local/share/libsigrokdecode/decoders, or on Windows into "
        "%LOCALAPPDATA%\\libsigrokdecode\\decoders, and restart PulseView."
    )
