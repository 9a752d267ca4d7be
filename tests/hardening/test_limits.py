"""Input past a limit is refused by every command, at once and under a cap on memory."""

import io
import json
import resource
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import certify
from tests.core.support import (
    example,
    formula,
)
from tests.hardening.commands import READERS, SADDLE, mann, reading


def nested(depth):
    return (
        '{ type = "relaxation", alpha = 1, operator = ' * depth
        + '{ type = "identity" }'
        + " }" * depth
    )


HUGE = {
    "tower": SADDLE.replace("r = 5", 'r = "9^9^9^9^9"'),
    "exponent": SADDLE.replace("r = 5", "r = 1e999999999999"),
    "digits": SADDLE.replace("r = 5", "r = " + "9" * 100_000),
    "hex digits": SADDLE.replace("r = 5", "r = 0x" + "f" * 100_000),
    "exp": SADDLE.replace("r = 5", 'r = "exp(exp(exp(9)))"'),
    "formula brackets": SADDLE.replace("r = 5", 'r = "' + "(" * 100_000 + '"'),
    "signs": SADDLE.replace("r = 5", 'r = "' + "-" * 90_000 + '5"'),
    "toml brackets": SADDLE.replace("r = 5", "r = " + "[" * 100_000),
    "json brackets": '{"algorithm": ' + "[" * 100_000,
    "nested parts": f"algorithm = 'mann'\nproblem.S = {nested(100)}\nstart.x = [1]",
    "dimension": SADDLE.replace("x = [3, 0]", f"x = {[0] * 6_000}"),
    "power in k": SADDLE.replace("r = 5", 'r = "(k + 9)^(9^9)"'),
    "power of x": json.dumps(mann(formula("((x1 + 2)^9999)^9999"))),
    "sparse shape": json.dumps(example("cq", problem={"A": {"shape": [10**9, 3], "entries": []}})),
    "dotted key": "a" + ".a" * 100_000 + " = 1",
    "quoted key": "x = {" + '"a" . ' * 100_000 + "a = 1}",
    "decimals": "r = 1." + "1" * 15_000_000,
    "repeated key": "{" + "".join(f'"{i}": 0, ' for i in range(100_000)) + '"99999": 0}',
}
# Only a step meets these, and not every command takes one in exact arithmetic.
IN_A_STEP = ("power in k", "power of x")
SCRIPT = """
import contextlib, io, json, sys
from certify.cli import main
for arguments in json.load(sys.stdin):
    with contextlib.redirect_stderr(io.StringIO()) as message:
        try:
            main(arguments)
        except SystemExit as stop:
            if stop.code != 2 or len(message.getvalue()) > 500:
                print(arguments, stop.code, message.getvalue()[:500])
"""
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's rlimit")


def not_refused(commands, folder):
    return subprocess.check_output(
        [sys.executable, "-c", SCRIPT],
        input=json.dumps(commands),
        cwd=folder,
        text=True,
        timeout=120,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30,) * 2),
    )


def test_problems(tmp_path):
    for name, text in HUGE.items():
        (tmp_path / name).write_text(text)
    with (tmp_path / "size").open("wb") as file:
        file.truncate(10**10)
    files = [*HUGE.keys() - IN_A_STEP, "size"]
    commands = [reading(name, file) for name in READERS for file in files]
    commands += [["verify", file] for file in files] + [["check", file] for file in IN_A_STEP]
    assert not_refused(commands, tmp_path) == ""


def test_options(tmp_path):
    commands = [
        "run saddle --arithmetic ball --digits 999999999",
        "run saddle --steps 999999999",
        "check saddle --steps 99999999999",
        "explain saddle fejer --step 99999999999",
        "prove saddle --budget 99999999999",
        "prove saddle --jobs 99999",
        "fixtures saddle --count 999999999",
        "fixtures saddle --orbit 2 --digits 999999999",
        "fixtures --random cq --dimension 999999",
    ]
    assert not_refused([line.split() for line in commands], tmp_path) == ""


def test_saved_files(tmp_path):
    report, run = certify.check("saddle", 1).to_json(), certify.run("saddle", 1, "ball").to_json()
    saved = {
        "tower": report | {"problem": example("saddle", parameters={"r": "9^9^9^9^9"})},
        "exponent": report | {"claims": [report["claims"][0] | {"slack": "1e999999999999"}]},
        "digits": run | {"digits": 10**12},
        "budget": certify.prove("saddle").to_json() | {"budget": 10**12},
    }
    for name, document in saved.items():
        (tmp_path / name).write_text(json.dumps(document))
    header = io.BytesIO()
    shape = {"descr": "|u1", "fortran_order": False, "shape": (10**6, 10**7)}
    np.lib.format.write_array_header_1_0(header, shape)
    (tmp_path / "terabytes.npy").write_bytes(header.getvalue())
    (tmp_path / "matrix").write_text(json.dumps(example("cq", problem={"A": "terabytes.npy"})))
    for name, size in (("header.npz", None), ("unpacked.npz", 10**13)):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("json.npy", header.getvalue())
            archive.filelist[0].file_size = size or archive.filelist[0].file_size
    commands = [["verify", name] for name in (*saved, "header.npz", "unpacked.npz")]
    commands += [["audit", "saddle", name] for name in ("header.npz", "unpacked.npz")]
    assert not_refused([*commands, ["check", "matrix"]], tmp_path) == ""
