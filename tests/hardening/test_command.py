"""The command's exit codes, and what it does to files and terminals."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

import certify
from certify.formats import writing
from certify.registry import ALGORITHMS
from tests.core.support import command, example, halfspace, problem, projection

FEJER = [sys.executable, "-m", "certify"]


def test_exit_codes(capsys, tmp_path):
    apart = [projection(halfspace([1], 0)), projection(halfspace([-1], -1))]
    (tmp_path / "apart.json").write_text(
        json.dumps(problem("string-averaging", {"U": apart}, {}, [5]))
    )
    for name, code, verdict in [
        ("saddle", 0, "proved"),
        ("hairline", 1, "refuted"),
        (tmp_path / "apart.json", 3, "undecided"),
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
    assert [algorithm["name"] for algorithm in listing["algorithms"]] == [*ALGORITHMS]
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
    monkeypatch.setattr("certify.jobs.check", lambda *arguments, **options: 1 / 0)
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


def test_a_closed_pipe_keeps_the_verdicts_code():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*FEJER, "check", "saddle"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_console_that_is_not_utf8():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(
        [*FEJER, "check", "saddle-unelicited"], capture_output=True, env=environment
    )
    assert (done.returncode, done.stderr) == (1, b"") and b"REFUTED" in done.stdout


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
