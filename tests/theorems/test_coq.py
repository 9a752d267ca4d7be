"""Coq checks the exported theorems. With FEJER_ALL_COQ set, it checks every method's."""

import os
import re
import shutil
import subprocess

import pytest

import certify
from refimpl.methods import BUNDLED

needs_coq = pytest.mark.skipif(shutil.which("coqc") is None, reason="coqc is not installed")
BEYOND = {"adaptive-cq", "backtracking", "subgradient-extragradient"}
ALWAYS = [("decoupling-firm", "fejer"), ("alternating-cq", "lyapunov"), ("halpern", None)]
EVERY = [
    *((name, None) for name in BUNDLED if name not in BEYOND),
    ("decoupling-firm", "fejer"),
    ("decoupling-pseudo", "fejer"),
    ("alternating-cq", "lyapunov"),
    ("string-averaging", "composition-displacement,mean-displacement"),
]


def exported(folder, name, claims=None):
    path, steps = folder / "theorems.v", 2 if name == "dykstra" else None
    report = certify.prove(name, for_class=True, claims=claims, steps=steps, coq=path)
    assert report.verdict == "proved" and not any("Coq" in note for note in report.notes)
    return path


def coqc(path):
    return subprocess.run(["coqc", path.name], cwd=path.parent, capture_output=True, text=True)


@needs_coq
@pytest.mark.parametrize(("name", "claims"), EVERY if os.environ.get("FEJER_ALL_COQ") else ALWAYS)
def test_coq_accepts_the_export(name, claims, tmp_path):
    result = coqc(exported(tmp_path, name, claims))
    assert result.returncode == 0, result.stderr[-500:]


@needs_coq
def test_coq_needs_no_axiom_of_ours_and_rejects_a_changed_sign(tmp_path):
    path = exported(tmp_path, "tseng")
    text = path.read_text(encoding="utf-8")
    path.write_text(f"{text}\nPrint Assumptions claim_fejer.\n", encoding="utf-8")
    axioms = re.findall(r"^(\S+)\s+:", coqc(path).stdout, re.MULTILINE)
    assert axioms and all(re.match("Classical|FunctionalExtensionality", name) for name in axioms)
    changed = text.replace("x_next = y ⊖ gamma", "x_next = y ⊕ gamma")
    path.write_text(changed, encoding="utf-8")
    assert changed != text and coqc(path).returncode != 0


def test_the_export_admits_nothing_and_keeps_a_users_words_in_comments(tmp_path):
    claim = {"id": "a.b-c", "formula": "sq(x_next - x_star) <= sq(x - x_star)"}
    certify.prove(
        {"algorithm": "proximal-point", "claims": [claim]}, claims="a.b-c", coq=tmp_path / "a.v"
    )
    text = (tmp_path / "a.v").read_text(encoding="utf-8")
    assert "Theorem claim_a_b_c " in text and text.count("(*") == text.count("*)")
    assert not re.search("Admitted|admit|Axiom|Parameter", text)
