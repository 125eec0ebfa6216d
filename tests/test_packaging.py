"""A new environment outside the checkout. This needs a package index."""

import subprocess
import sys

import pytest

from tests.support.corpus import CAPTURES, ROOT


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_installs_and_runs(tmp_path, needs, source):
    def run(*command):
        return subprocess.run(
            command, cwd=tmp_path, check=True, capture_output=True, encoding="utf-8"
        ).stdout

    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)  # by way of the sdist
        (package,) = tmp_path.glob("*.whl")
    else:
        needs((ROOT / ".git").exists(), "a git checkout")
        package = f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "venv", "env")
    scripts = tmp_path / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    run(scripts / "pip", "install", "-q", package)
    assert "5.76 mA" in run(
        scripts / "ledscope", "replay", CAPTURES / "is32fl3236a.sr", "--riset", "3.3k"
    )
    assert "Wrote" in run(scripts / "ledscope", "report", CAPTURES / "rgb_ring.sr")
    for host in ("sigrok", "saleae", "c"):
        run(scripts / "ledscope", "install", host, "--dest", "plugins")
    assert sorted(path.name for path in (tmp_path / "plugins").iterdir()) == [
        "ledscope.h",
        "lumissil_hla",
        "lumissil_i2c",
        "lumissil_spi",
    ]
