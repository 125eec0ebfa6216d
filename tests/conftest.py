import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import ledscope
from ledscope.bundle import build, placing

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def needs():
    """Skips a test whose tool is missing, except in CI, where that is a failure."""

    def check(found, what):
        if not found:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
        return found

    return check


@pytest.fixture(scope="session")
def sigrok_cli(needs):
    return needs(shutil.which("sigrok-cli"), "sigrok-cli")


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """A folder each with the sigrok bundles and the Logic 2 one."""
    folders = {host: tmp_path_factory.mktemp(host) for host in ("sigrok", "saleae")}
    for host, folder in folders.items():
        placing.place(build.bundles(host, ledscope.chips()), folder)
    return folders


@pytest.fixture
def log(tmp_path):
    """Saves lines, or one text with | between them, as a bus log."""

    def save(*lines, name=None) -> Path:
        path = tmp_path / (name or f"{len(list(tmp_path.iterdir()))}.log")
        text = "\n".join(part.strip() for line in lines for part in line.split("|"))
        path.write_text(text + "\n", encoding="utf-8")
        return path

    return save


@pytest.fixture
def real(needs):
    def load(name):
        try:
            return __import__(name)
        except ImportError:
            return needs(None, name)

    return load
