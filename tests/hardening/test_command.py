"""The command's exit codes, and what it does to files and terminals."""

import io
import json
import os
import shlex
import signal
import subprocess
import sys
import time

import pytest

import certify
from certify.algorithms.registry import ALGORITHMS
from certify.cli import main
from certify.formats import writing
from refimpl.methods import BUNDLED
from tests.core.support import command, example, problem
from tests.hardening.commands import READERS, TRACE, reading

FEJER = [sys.executable, "-m", "certify"]


def test_exit_codes(capsys, tmp_path):
    no_zero = {"S": {"type": "formula", "components": ["x1 - 1/(2 + x1^2)/4"]}}
    (tmp_path / "drifts.json").write_text(json.dumps(problem("mann", no_zero, {"t": "1/2"}, [5])))
    for name, code, verdict in [
        ("saddle", 0, "proved"),
        ("hairline", 1, "refuted"),
        (tmp_path / "drifts.json", 3, "undecided"),
    ]:
        found, out, err = command(capsys, "check", name, "--json")
        assert (found, json.loads(out)["verdict"], err) == (code, verdict, "")
        assert verdict.upper() in command(capsys, "check", name)[1]
    for arguments in (
        ["check", "sadle"],
        ["check", "saddle", "--steps", 0],
        ["check"],
        ["run", "saddle", "--arithmetic", "x"],
    ):
        assert command(capsys, *arguments)[0] == 2


def test_list(capsys):
    listing = json.loads(command(capsys, "list", "--json")[1])
    assert [algorithm["name"] for algorithm in listing["algorithms"]] == [*ALGORITHMS, *BUNDLED]
    assert "saddle-unelicited" in command(capsys, "list")[1]


def test_run_prints_and_saves(capsys, tmp_path):
    arguments = ["run", "saddle", "--steps", 1, "--arithmetic", "exact"]
    assert (
        command(capsys, *arguments)[1].splitlines()[1].strip()
        == "1  x = (40/13, 0)  y = (0, 16/13)"
    )
    command(capsys, *arguments, "-o", tmp_path / "run.csv")
    assert (tmp_path / "run.csv").read_text() == "k,x1,x2,y1,y2\n0,3,0,0,0\n1,40/13,0,0,16/13\n"
    printed = command(capsys, *arguments, "--json", "-o", tmp_path / "run.json")[1]
    assert printed == (tmp_path / "run.json").read_text()


def test_an_internal_error_has_its_own_code(capsys, monkeypatch):
    monkeypatch.delenv("FEJER_TRACEBACK", raising=False)
    monkeypatch.setattr("certify.commands.check.check", lambda *arguments, **options: 1 / 0)
    code, _, err = command(capsys, "check", "saddle")
    assert code == 4 and "internal error" in err and "Traceback" not in err


def test_users_text_stays_text(capsys, tmp_path):
    (tmp_path / "loud.json").write_text(
        json.dumps(example("saddle", title="[bold]:smile:[/x] \x1b[2J"))
    )
    assert command(capsys, "check", tmp_path / "loud.json")[1].startswith(
        "[bold]:smile:[/x] \\x1b[2J"
    )


def test_an_output_never_replaces_the_input(capsys, tmp_path):
    path = tmp_path / "mine.json"
    path.write_text(text := json.dumps(example("saddle")))
    assert command(capsys, "check", path, "-o", path)[0] == 2
    assert command(capsys, "check", path, "-o", tmp_path / "absent" / "out.json")[0] == 2
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(OSError(28, "No space left"), certify.BadInput), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_whole(tmp_path, failure, seen):
    path = tmp_path / "report.json"
    path.write_text("old")
    with pytest.raises(seen), writing.replacing(path) as file:
        file.write(b"half")
        raise failure
    assert (path.read_text(), [*tmp_path.iterdir()]) == ("old", [path])


WRITERS = [
    *([*reading(name), "-o", "old.json"] for name in READERS),
    *([*reading(name), "--html", "old.html"] for name in ("check", "prove", "audit")),
    [*reading("run"), "-o", "old.csv"],
    [*reading("fixtures"), "-o", "old.npz"],
    [*reading("fixtures"), "-o", "old.mat"],
    ["fixtures", "--random", "cq", "--problem-only", "-o", "old.json"],
]


@pytest.mark.parametrize("arguments", WRITERS, ids=lambda words: f"{words[0]} {words[-1]}")
def test_each_command_leaves_the_old_file_on_a_full_disk(capsys, tmp_path, monkeypatch, arguments):
    def full(handle):
        raise OSError(28, "No space left")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    (tmp_path / arguments[-1]).write_text("old")
    code, _, err = command(capsys, *arguments)
    assert code == 2 and "no space left" in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such modes")
def test_a_new_file_follows_the_umask_and_an_old_one_keeps_its_mode(tmp_path):
    path, before = tmp_path / "report.json", os.umask(0o077)
    try:
        writing.write_text(path, "first")
        assert path.stat().st_mode & 0o777 == 0o600
        path.chmod(0o640)
        writing.write_text(path, "second")
        assert (path.stat().st_mode & 0o777, path.read_text()) == (0o640, "second")
    finally:
        os.umask(before)


CODES = [
    *((reading(name), int(name == "audit")) for name in READERS),
    (["verify", str(TRACE.with_name("prove.json"))], 0),
    (["list"], 0),
    (["errata"], 0),
]
each_command = pytest.mark.parametrize(("arguments", "code"), CODES, ids=[a[0] for a, _ in CODES])


def into_a_closed_pipe(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*FEJER, *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    return done.returncode, done.stderr


@each_command
def test_a_closed_pipe_keeps_the_verdicts_code(arguments, code):
    assert into_a_closed_pipe(arguments) == (code, b"")


def test_help_that_cannot_be_written_does_not_exit_1():
    code, err = into_a_closed_pipe(["--help"])
    assert (code, err.count(b"\n")) == (2, 1)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
@pytest.mark.parametrize(("redirection", "code"), [(">/dev/full", 2), (">&- 2>&-", 0)])
def test_an_output_that_is_full_or_absent(redirection, code):
    line = f"{shlex.join(FEJER)} check saddle {redirection}"
    assert subprocess.run(line, shell=True, capture_output=True).returncode == code


@each_command
def test_a_console_that_is_not_utf8_loses_no_sign(monkeypatch, arguments, code):
    console = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setenv("COLUMNS", "wide")
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    text = console.buffer.getvalue()
    assert stop.value.code == code and text and b"?" not in text
    assert (b"|z - z_bar| >= |z^+ - z_bar|" in text) == (
        arguments[0] in ("explain", "errata", "audit")
    )


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_long_work_shows_progress_and_ends_on_ctrl_c():
    screen, terminal = os.openpty()
    process = subprocess.Popen(
        [*FEJER, "check", "saddle", "--steps", "100000000"],
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    os.close(terminal)
    try:
        seen = b""
        while b"steps" not in seen:
            seen += os.read(screen, 4096)
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in seen:
            seen += os.read(screen, 4096)
        assert process.wait(60) == 130 and b"Traceback" not in seen
    finally:
        process.kill()
        os.close(screen)
