"""What differs on Windows. `.ci/windows` runs these under Wine."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import logic2
from tests.support.corpus import CAPTURES
from tests.support.run import LEDSCOPE, cli
from tests.support.traffic import RATE, samples

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="it is not Windows")

IN_LOGIC_2 = """
import collections, json, pathlib, runpy, sys
logic2 = runpy.run_path(sys.argv[1])
Transfer = collections.namedtuple("Transfer", "kind target data refused")
writes = [Transfer("W", 0x3C, bytes.fromhex(data), ()) for data in sys.argv[3:]]
classes = logic2["load"](pathlib.Path(sys.argv[2]))
(analyzer,) = [each for label, each in classes.items() if "I2C" in label]
frames = logic2["run"](analyzer, logic2["frames_of"](writes), chip="IS32FL3236A", riset="3.3k")
print(json.dumps([sys.version_info[:2], [frame.data["text"] for frame in frames]]))
"""


def test_wildcards_are_expanded(tmp_path):
    folder = tmp_path / "Jörg's [old] captures"
    shutil.copytree(CAPTURES, folder, copy_function=shutil.copyfile)  # Wine 8 lacks CopyFile2
    done = cli("check", folder / "is3?fl*.sr", "--format", "json")
    checked = [each["capture"] for each in json.loads(done.stdout)["captures"]]
    assert checked == sorted(str(path) for path in folder.iterdir() if path.name.startswith("is3"))


def test_a_pipe_carries_every_byte():
    """In text mode, 1Ah would end it and 0Dh 0Ah would lose a byte."""
    data = b"\x1b\x1a\x1b\x0f\x0d\x0a\x0b\x03" + samples("W 3C 00 01|W 3C 25 00").tobytes()
    command = [*LEDSCOPE, "bus", "-", "--sample-rate", str(RATE), "--scl", "0", "--sda", "1"]
    done = subprocess.run(command, input=data, capture_output=True)
    assert b"0.000012 W 3C 00 01" in done.stdout and b"W 3C 25 00" in done.stdout


def test_the_report(tmp_path):
    assert cli("report", CAPTURES / "rgb_ring.sr", "-o", tmp_path / "µ.html").returncode == 0
    assert (tmp_path / "µ.html").read_text(encoding="utf-8").rstrip().endswith("</html>")


@pytest.mark.parametrize(
    ("host", "variable", "entry"),
    [
        ("sigrok", "LOCALAPPDATA", "libsigrokdecode/decoders/lumissil_i2c/pd.py"),
        ("saleae", "APPDATA", "Logic/Extensions/lumissil_hla/extension.json"),
    ],
)
def test_the_installers(tmp_path, host, variable, entry):
    environment = {**os.environ, variable: str(tmp_path)}
    for _ in range(2):  # the second replaces the first
        assert cli("install", host, env=environment).returncode == 0
        assert (tmp_path / entry).is_file()
    assert cli("install", host, "--uninstall", env=environment).returncode == 0
    assert not (tmp_path / entry).parent.exists()


def test_a_zip_for_another_system_has_its_slashes(tmp_path):
    cli("install", "dsview", "--zip", tmp_path / "a.zip")
    assert "lumissil_spi/pd.py" in zipfile.ZipFile(tmp_path / "a.zip").namelist()


def test_the_logic_2_bundle_on_its_python(tmp_path, needs):
    python = needs(os.environ.get("LEDSCOPE_LOGIC_PYTHON"), "LEDSCOPE_LOGIC_PYTHON")
    cli("install", "saleae", "--dest", tmp_path)
    writes = ["4F00", "0001", "2603", "0180", "2500"]
    command = [python, "-c", IN_LOGIC_2, logic2.__file__, tmp_path / "lumissil_hla", *writes]
    done = subprocess.run(command, input=b"", capture_output=True)
    assert done.stderr == b""
    version, texts = json.loads(done.stdout)
    assert version == [3, 8]
    assert "5.76 mA" in texts[-1]  # 23.05 mA, halved by the scale and by the duty
