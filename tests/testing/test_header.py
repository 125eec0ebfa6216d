"""ledscope.h, compiled as C99 and as C++ and run against the server."""

import os
import shlex
import shutil
import subprocess

import pytest

from tests.support.run import LEDSCOPE, cli

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the header needs POSIX")

COMMAND = shlex.join(LEDSCOPE)
WARNINGS = ["-O2", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"]
COMPILERS = {"cc": ["-std=c99"], "c++": ["-std=c++11", "-x", "c++"]}
TWO_BOARDS = r"""
    static uint8_t most[LEDSCOPE_MAX_BYTES];
    uint8_t id = 0xFC, spi[] = {0x1F, 0xA5}, lit[][2] = {{0, 1}, {0x26, 1}, {1, 128}, {0x25, 0}};
    ledscope other;
    ledscope_start(&board, "--chip 3741a --chip '3265b@cs2' --ignore no-traffic");
    ledscope_start(&other, "--chip 3236a --riset 3.3k");
    printf("%d ", ledscope_i2c_write(&board, 0x30, &id, 1));
    printf("%d ", ledscope_i2c_read(&board, 0x30, &id, 1));
    printf("%d %02X\n", ledscope_i2c_read(&board, 0x20, &id, 1), id);
    ledscope_spi(&board, 2, spi, NULL, 2);
    spi[0] = 0x9F;
    ledscope_spi(&board, 2, spi, spi, 2);
    printf("%02X %02X\n", spi[0], spi[1]);
    printf("%d\n", ledscope_spi(&board, 3, most, most, sizeof most) + ledscope_sdb(&board, 1)
        + ledscope_sleep(&board, 1e-6) + ledscope_open_led(&board, "SW1-CS1")
        + ledscope_short_led(&board, "0x30:SW1-CS2") + ledscope_i2c_write(&board, 0x30, NULL, 0));
    for (int n = 0; n < 4; n++) ledscope_i2c_write(&other, 0x3C, lit[n], 2);
    printf("%.1f\n", ledscope_get(&other, "OUT1", "average_ma"));
    printf("%d\n", isnan(ledscope_get(&other, "OUT1", "name")) != 0);
    puts(ledscope_ask(&other, "get 1 label"));
    printf("%d\n", ledscope_finish(&board));
    return ledscope_finish(&other);
"""


@pytest.fixture
def run(tmp_path, needs):
    assert cli("install", "c", "--dest", tmp_path / "include").returncode == 0

    def compile_and_run(body, compiler="cc", command=COMMAND):
        source = f'#include "ledscope.h"\nint main(void) {{ ledscope board;\n{body}\n}}\n'
        (tmp_path / "test.c").write_text(source)
        build = [needs(shutil.which(compiler), compiler), *COMPILERS[compiler], *WARNINGS]
        subprocess.run([*build, "-Iinclude", "test.c", "-o", "test"], cwd=tmp_path, check=True)
        environment = {**os.environ, "LEDSCOPE": command}
        return subprocess.run(
            ["./test"], cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=60
        )

    return compile_and_run


@pytest.mark.parametrize("compiler", COMPILERS)
def test_every_call_on_two_boards_at_once(run, compiler):
    done = run(TWO_BOARDS, compiler)
    assert done.stdout.splitlines() == ["0 0 1 60", "00 A5", "0", "11.5", "1", "OUT1", "0"]
    assert (done.returncode, done.stderr.count("PASS")) == (0, 2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ('ledscope_get(&board, "OUT99", "duty")', "no output"),
        ('ledscope_get(&board, "OUT1", "label")', "no number"),
        ('ledscope_ask(&board, "SDB 1\\nSDB 1")', "one line"),
        ("ledscope_i2c_write(&board, 0x3C, wake, 5000)", "too long"),
        ("ledscope_i2c_write(&board, 0xE8, wake, 2)", "8-bit"),
    ],
)
def test_an_error_that_the_test_ignores_still_fails_it(run, call, cause):
    done = run(
        'static uint8_t wake[5000] = {0, 1}; ledscope_start(&board, "--chip 3236a");'
        f"ledscope_i2c_write(&board, 0x3C, wake, 2); {call}; return ledscope_finish(&board);"
    )
    assert done.returncode == 2 and cause in done.stderr


@pytest.mark.parametrize("command", [COMMAND, "no-such-program", "true"])
def test_a_server_that_does_not_start_neither_hangs_nor_passes(run, command):
    done = run(
        'printf("%d\\n", ledscope_start(&board, "--chip 9999"));'
        "for (int n = 0; n < 50000; n++) ledscope_sdb(&board, 1); return ledscope_finish(&board);",
        command=command,
    )
    assert (done.stdout, done.returncode) == ("2\n", 2)
    assert done.stderr.count("gave no answer") == 1


def test_installing_touches_only_its_own_file(tmp_path):
    for _ in range(2):
        assert cli("install", "c", cwd=tmp_path).returncode == 0
    assert [path.name for path in tmp_path.iterdir()] == ["ledscope.h"]
    assert "Removed" in cli("install", "c", "--uninstall", cwd=tmp_path).stdout
    assert not list(tmp_path.iterdir())
    (tmp_path / "ledscope.h").write_text("mine")
    assert "not written by ledscope" in cli("install", "c", "--dest", tmp_path).stderr
    assert "Nothing" in cli("install", "c", "--uninstall", "--dest", tmp_path).stdout
    assert (tmp_path / "ledscope.h").read_text() == "mine"
