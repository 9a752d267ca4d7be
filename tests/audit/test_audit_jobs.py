"""The report does not depend on where the chunks are judged, and memory does not grow."""

import os
import signal
import tracemalloc

import numpy as np
import pytest

import certify
from certify import parallel
from certify.commands.audit.read import chunks
from certify.errors import BadInput
from tests.audit.runs import float_run

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
CLIP = {
    "operator": {"type": "projection", "set": {"type": "box", "lower": [0, 0], "upper": [1, 1]}},
    "properties": {"cutter": True, "monotone": True, "lipschitz": 100},
}


@pytest.fixture
def faulty(monkeypatch, tmp_path):
    """A trace of many chunks, with one bad row."""
    monkeypatch.setattr(chunks, "CHUNK_ENTRIES", 1)
    monkeypatch.setattr("certify.commands.audit.diagnose.causes.add_diagnosis", lambda *given: None)
    rows = float_run(certify.load("saddle"), 20 * chunks.MIN_ROWS)
    rows[10 * chunks.MIN_ROWS, 0] += 1
    np.save(tmp_path / "run.npy", rows)
    return tmp_path / "run.npy"


@pytest.fixture
def table(monkeypatch):
    """Calls of CLIP, in several chunks and blocks of pairs, with one output a little off."""
    monkeypatch.setattr("certify.commands.audit.diagnose.causes.add_diagnosis", lambda *given: None)
    inputs = np.random.default_rng(0).integers(-20, 30, (400, 2)) / 8
    inputs[300] = 0.5
    rows = np.hstack([inputs, inputs.clip(0, 1)])
    rows[300, 2] = 0.75
    return rows


def test_two_jobs_give_the_same_report(faulty):
    alone = certify.audit("saddle", faulty)
    assert alone.claim("step").witness["step"] == 10 * chunks.MIN_ROWS - 1
    assert certify.audit("saddle", faulty, jobs=2).to_json() == alone.to_json()


def test_a_cluster_gives_the_same_report_though_a_worker_is_killed(faulty):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
        victims = [cluster.workers[0].pid]

        def kill(done, steps):
            if victims:
                os.kill(victims.pop(), signal.SIGTERM)

        report = certify.audit("saddle", faulty, scheduler=cluster.scheduler_address, progress=kill)
    assert not victims
    assert report.to_json() == certify.audit("saddle", faulty).to_json()


def test_two_jobs_share_a_table_and_its_pairs(table, monkeypatch):
    alone = certify.audit(CLIP, table)
    assert alone.claim("step").witness["step"] == 300
    assert [alone.claim(id).verdict for id in ("cutter", "lipschitz")] == ["refuted", "proved"]
    # Other processes do not see these patches, so the work must be done there.
    monkeypatch.delattr("certify.commands.audit.auditor._conformity")
    monkeypatch.delattr("certify.commands.audit.operators.screen._form")
    assert certify.audit(CLIP, table, jobs=2).to_json() == alone.to_json()


def test_a_cluster_audits_a_table_once_it_has_a_worker(table, monkeypatch):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **LOOPBACK) as cluster:
        with monkeypatch.context() as patch, pytest.raises(BadInput, match="no workers"):
            patch.setattr(parallel, "WORKER_SECONDS", 0.1)
            certify.audit(CLIP, table, scheduler=cluster.scheduler_address)
        cluster.scale(1)
        report = certify.audit(CLIP, table, scheduler=cluster.scheduler_address)
    assert report.to_json() == certify.audit(CLIP, table).to_json()


def test_memory_does_not_grow_with_the_steps(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "MAX_ROWS", 2048)
    problem, peaks = certify.load("alternating-cq"), []
    rows = float_run(problem, 1500)  # by then it has come to rest

    def measure(done, steps):
        if not tracemalloc.is_tracing():
            tracemalloc.start()

    for steps in (8_000, 80_000):
        np.save(tmp_path / "run.npy", np.vstack([rows, np.tile(rows[-1], (steps, 1))]))
        assert certify.audit(problem, tmp_path / "run.npy", progress=measure).verdict == "proved"
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_memory_does_not_grow_with_the_steps_of_a_wide_trace(tmp_path):
    n, peaks = chunks.WIDE, []
    f = {"type": "least-squares", "matrix": 1, "rhs": np.zeros(n)}
    parts = {"f": f, "g": {"type": "l1", "weight": 0}}
    start = {"x": np.linspace(1, 2, n)}
    problem = {"algorithm": "fista", "problem": parts, "parameters": {"gamma": 0.5}, "start": start}
    problem = certify.load(problem)
    rows = float_run(problem, 60)[:, :n]

    def measure(done, steps):
        if not tracemalloc.is_tracing():
            tracemalloc.start()

    for steps in (6, 60):
        np.save(tmp_path / "run.npy", rows[: steps + 1])
        report = certify.audit(problem, tmp_path / "run.npy", claims="step", progress=measure)
        assert report.verdict == "proved"
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
