"""Calls from joblib, Dask, notebooks, LaTeX and pytest. Every server here is the test's own."""

import os
import shutil
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import joblib
import numpy as np
import pytest

import certify
from certify import parallel
from certify.arithmetic.exact import Flint
from certify.errors import BadInput
from certify.formats.tex import to_latex, to_text
from certify.testing import fixture_tests, read_cases
from tests.core.support import example


def precision_of_flint(bits):
    with Flint(bits) as arithmetic:
        return arithmetic.bits


def while_holding_flint(**how):
    """As `prove` hands out its boxes. In a thread, so that a deadlock fails and does not hang."""
    results = []

    def work():
        with Flint(), joblib.parallel_config(backend="threading"):
            results.extend(parallel.ordered_map(precision_of_flint, [64, 96, 128], **how))

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(60)
    return results


def test_workers_that_are_joblibs_threads():
    assert while_holding_flint(jobs=2) == [64, 96, 128]


def test_workers_that_are_dasks_threads():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        assert while_holding_flint(scheduler=cluster.scheduler_address) == [64, 96, 128]


@pytest.mark.parametrize("address", ["", "tcp://", "8786", "a b:1", "tcp://:x", "x://y:1", 8786])
def test_a_malformed_address_is_refused_before_any_connection(address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(BadInput, match="tcp://HOST:PORT"):
        list(parallel.ordered_map(abs, [1], scheduler=address))


@pytest.mark.parametrize("kind", ["closed", "silent", "web"])
def test_a_port_of_no_scheduler(kind, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.3)
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as server, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = (closed if kind == "closed" else server.socket).getsockname()[1]
        if kind == "web":
            threading.Thread(target=server.handle_request, daemon=True).start()
        with pytest.raises(BadInput, match="no Dask scheduler answers"):
            list(parallel.ordered_map(abs, [1], scheduler=f"tcp://127.0.0.1:{port}"))


def test_a_page_needs_no_back_end(tmp_path):
    command = [sys.executable, "-m", "certify", "check", "cq", "--steps", "2", "--html", "r.html"]
    environment = os.environ | {"MPLBACKEND": "not_installed"}
    assert subprocess.run(command, cwd=tmp_path, env=environment, check=False).returncode == 0
    assert "<figure>" in (tmp_path / "r.html").read_text()


def test_a_title_stays_text():
    problem = example("forward-backward") | {"title": "R&D my_lasso_v2, 2*gamma, ℓ₁ 50%"}
    latex = certify.explain(problem, "fejer").to_latex()
    assert r"R\&D my\_lasso\_v2, 2*gamma, $\ell$\textsubscript{1} 50\%" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_sets_any_character(tmp_path):
    codes = [*range(1, 0x400), *range(0x2000, 0x2300), 0x4E2D, 0xFB01, 0x1D465, 0x1F600]
    body = "\n\n".join(f"a{to_text(chr(c))} ${to_latex(f'x {chr(c)}')}$" for c in codes)
    (tmp_path / "all.tex").write_text(
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{amsmath}"
        rf"\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, [line for line in done.stdout.split(b"\n") if line[:1] == b"!"]


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ('[problem]\nA = { type = "ball",\n  radius = 1 }', "stay on one line"),
        ('A = { type = "prox", function = { type = "l1" },\n step = 1 }', "stay on one line"),
        ('matrix = "C:\\data\\A.csv"', "backslash"),
        ("gamma = 1/3", "fractions and formulas need quotes"),
    ],
)
def test_the_hint_fits_the_slip_in_toml(text, hint, tmp_path):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(BadInput, match=hint):
        certify.load(tmp_path / "p.toml")


@pytest.fixture(scope="module")
def clipping():
    box = {"type": "box", "lower": [-1, -1], "upper": [1, 1]}
    return certify.fixtures({"operator": {"type": "projection", "set": box}}, count=12)


def test_rtol_admits_an_iterative_solve(clipping):
    def loose(x):
        return np.clip(x, -1, 1) * (1 + 1e-7)

    cases = read_cases(clipping)
    for rtol in (0, 1e-9):
        with pytest.raises(AssertionError, match="is off by"):
            for case in cases:
                fixture_tests(clipping, loose, rtol=rtol)(case)
    for case in cases:
        fixture_tests(clipping, loose, rtol=1e-6)(case)
    with pytest.raises(BadInput, match="rtol"):
        fixture_tests(clipping, loose, rtol=-1)


def test_a_function_that_overwrites_its_argument(clipping):
    with pytest.raises(AssertionError, match="overwrote its argument x"):
        for case in read_cases(clipping):
            case.check(lambda x: np.clip(x, -1, 1, out=x))
