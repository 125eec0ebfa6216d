import ast
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import ledscope
from ledscope.bundle import build, lowering, placing, targets
from tests.support import logic2, old_host
from tests.support.corpus import CAPTURES
from tests.support.run import cli


@pytest.mark.parametrize(("host", "version"), [("sigrok", "3.4"), ("saleae", "3.8")])
def test_vermin_finds_nothing_newer(installed, host, version):
    command = [
        sys.executable,
        "-c",
        "import vermin; vermin.main()",
        f"-t={version}-",
        "--violations",
        "--no-tips",
        "-p=1",
        str(installed[host]),
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def oldest_python(least):
    """LEDSCOPE_PYTHONS may name more, separated as PATH is."""
    candidates = [
        sys.executable,
        *filter(None, os.environ.get("LEDSCOPE_PYTHONS", "").split(os.pathsep)),
        *filter(None, (shutil.which(f"python3.{minor}") for minor in range(4, 11))),
        *map(str, Path.home().glob(".pyenv/versions/3.*/bin/python3")),
    ]
    minors = {
        path: subprocess.run(
            [path, "-c", "import sys; print(sys.version_info[1])"], capture_output=True
        ).stdout
        for path in candidates
    }
    return min(
        (int(minor), path) for path, minor in minors.items() if minor and int(minor) >= least
    )[1]


@pytest.fixture(scope="module")
def oldest():
    return oldest_python(4)


@pytest.mark.parametrize("sample", sorted(CAPTURES.glob("*.sr")), ids=lambda path: path.stem)
def test_the_sigrok_bundle_on_the_oldest_python(installed, oldest, sample):
    transfers = list(ledscope.transfers(sample))
    bus, options, packets = transfers[0].bus, {"riset": "1.5k"}, old_host.packets_of(transfers)
    command = [
        oldest,
        "-B",
        "-S",
        old_host.__file__,
        str(installed["sigrok"]),
        bus,
        json.dumps(options),
    ]
    done = subprocess.run(command, input=json.dumps(packets), capture_output=True, text=True)
    assert done.stderr == ""
    assert json.loads(done.stdout) == old_host.drawn(
        old_host.run(old_host.load(installed["sigrok"], bus), packets, **options)
    )


def test_the_logic_2_bundle_on_the_oldest_python_from_3_8(installed):
    program = (
        "import pathlib, sys, logic2, types\n"
        "spi = logic2.load(pathlib.Path(sys.argv[1]))['Lumissil LED driver SPI']\n"
        "sent = [types.SimpleNamespace(kind='S', data=d, miso=None) for d in "
        "(b'\\x1f\\x80', b'\\x37\\0')]\n"
        "print(ascii(logic2.run(spi, logic2.frames_of(sent), riset='20k')[-1].data['current']))"
    )
    command = [
        oldest_python(8),
        "-B",
        "-S",
        "-c",
        program,
        str(installed["saleae"] / "lumissil_hla"),
    ]
    done = subprocess.run(command, cwd=Path(logic2.__file__).parent, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == (ascii("OUT1 ? → ~10.2 mA") + "\n", "")


def test_lowered_code_does_the_same():
    source = (
        "from typing import NamedTuple\n"
        "class P(NamedTuple):\n    x: int\n    y: str = 'a'\n    def text(self, "
        "width: int = 4) -> str:\n"
        "        n: int\n        return f'{{{self.x:0{width}X}}} {self.y!r}'\n"
        "result = P(255).text(), P(1, y='b')._replace(x=2).text(2), 1_000\n"
    )
    original, lowered = {}, {}
    exec(source, original)
    exec(lowering.lower(ast.parse(source), "a.py"), lowered)
    assert lowered["result"] == original["result"] == ("{00FF} 'a'", "{02} 'b'", 1000)


@pytest.mark.parametrize(
    "source",
    ["(a := 1)", "[*a]", "{**a}", "f(*a, 1)", "a.hex()", "import dataclasses", "def f(a, /): pass"],
)
def test_what_cannot_be_lowered_is_refused(source):
    with pytest.raises(lowering.LoweringError, match=r"a.py"):
        lowering.lower(ast.parse(source), "a.py")


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_install_and_uninstall_touch_only_our_files(tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "other/pd.py").touch()
    assert "Restart PulseView" in cli("install", "sigrok", "--dest", tmp_path).stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "lumissil_i2c",
        "lumissil_spi",
        "other",
    ]
    (tmp_path / "lumissil_i2c/notes.txt").touch()
    assert cli("install", "dsview", "--dest", tmp_path).returncode == 0
    cli("install", "sigrok", "--dest", tmp_path, "--uninstall")
    assert files_in(tmp_path) == {"other/pd.py", "lumissil_i2c/notes.txt"}
    (tmp_path / "lumissil_i2c/pd.py").write_text("mine")
    refused = cli("install", "sigrok", "--dest", tmp_path)
    assert (refused.returncode, (tmp_path / "lumissil_i2c/pd.py").read_text()) == (2, "mine")


def test_the_zip_holds_what_an_install_writes(tmp_path):
    cli("install", "saleae", "--dest", tmp_path / "folder")
    cli("install", "saleae", "--zip", tmp_path / "a.zip")
    assert set(zipfile.ZipFile(tmp_path / "a.zip").namelist()) == files_in(tmp_path / "folder")


@pytest.mark.parametrize("writes", [0, 1, 9, -4, -3, -2, -1])
def test_an_interrupted_install_leaves_a_working_one(tmp_path, monkeypatch, writes):
    old, new = (
        {"lumissil_i2c": build.bundles("sigrok", ledscope.chips()[:count])["lumissil_i2c"]}
        for count in (3, 8)
    )
    placing.place(old, tmp_path)
    allowed, replace = iter(range(writes % (len(new["lumissil_i2c"]) + 2))), Path.replace

    def interrupted(path, target):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", interrupted)
        placing.place(new, tmp_path)
    done = subprocess.run(
        [sys.executable, "-B", "-S", old_host.__file__, tmp_path, "i2c", "{}"],
        input="[]",
        capture_output=True,
        text=True,
    )
    assert (done.stdout, done.stderr) == ("[]\n", "")
    placing.place(new, tmp_path)
    assert files_in(tmp_path / "lumissil_i2c") == {*new["lumissil_i2c"], placing.MANIFEST}


def test_default_folders(monkeypatch, tmp_path):
    for variable in ("HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(variable, str(tmp_path / variable))
    monkeypatch.delenv("XDG_DATA_HOME", raising=False)
    assert (
        targets.default_folder("sigrok", "darwin")
        == tmp_path / "HOME/.local/share/libsigrokdecode/decoders"
    )
    assert (
        targets.default_folder("sigrok", "win32")
        == tmp_path / "LOCALAPPDATA/libsigrokdecode/decoders"
    )
    with pytest.raises(ledscope.LedscopeError, match="--dest"):
        targets.default_folder("dsview", "win32")
