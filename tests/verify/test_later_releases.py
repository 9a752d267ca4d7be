"""Files that this release saves, as a later release would judge them."""

from dataclasses import replace

import numpy as np
import pytest

import certify
from certify import BadInput, verify
from certify.algorithms.registry import ALGORITHMS
from certify.commands.audit.compare import tolerance
from certify.commands.fixtures import cases
from certify.commands.verify import dispatch
from certify.engine.claim import CONCLUSION, Claim, Relation
from certify.engine.report import REVISION
from refimpl.arithmetic import number
from tests.verify import declared
from tests.verify.tampering import changed, exit_code, place, saved

RULE = "see 'Change a claim' in docs/architecture.md"


def test_claims_change_only_with_the_revision():
    now, first = declared.names(), declared.recorded(1)
    for key, names in declared.recorded(REVISION).items():
        assert now[key] == names, RULE
    for revision in range(1, REVISION):
        assert all(names <= now[key] for key, names in declared.recorded(revision).items()), RULE
    for key in (key for key in first if not key.endswith("quantity")):
        assert all(":" in id for id in now[key] - first[key]), RULE


@pytest.fixture
def upgrade(monkeypatch):
    """Go on to the next revision, which may add a claim with this slack, and other things."""

    def next_release(slack=None, **changes):
        monkeypatch.setattr(dispatch, "REVISION", REVISION + 1)
        algorithm = ALGORITHMS["decoupling-firm"]
        if slack is not None:
            relations = lambda c: [Relation("s ≥ 0", number(slack), number(0))]  # noqa: E731
            added = Claim("fejer:new", CONCLUSION, "", "s ≥ 0", relations)
            changes["claims"] = (*algorithm.claims, added)
        monkeypatch.setitem(ALGORITHMS, algorithm.name, replace(algorithm, **changes))

    return next_release


def test_a_new_claim_that_holds_leaves_a_report_truthful(upgrade, tmp_path):
    rows = [state["x"] + state["y"] for state in certify.run("saddle", 3).iterates]
    np.save(tmp_path / "trace.npy", rows)
    reports = [certify.check("saddle", 3), certify.audit("saddle", tmp_path / "trace.npy")]
    upgrade(slack=1)
    for report in reports:
        result = verify(report)
        assert result.truthful
        assert "It does not speak of fejer:new, which is proved." in result.notes


def test_a_new_claim_that_fails_is_named_and_does_not_make_a_report_false(upgrade):
    report = certify.check("saddle", 3)
    upgrade(slack=-1)
    (finding,) = verify(report).findings
    assert (finding.entry, finding.verdict) == ("claims[fejer:new]", "undecided")
    assert "it is refuted" in finding.message


def test_new_entries_and_constants_leave_a_report_truthful(upgrade):
    report = certify.check("saddle-unelicited", 3)
    upgrade(findings=lambda c: {"rate": "1/2", "constants": {"q": "3"}})
    assert verify(report).truthful


def test_a_new_constant_may_have_the_name_of_a_users_abbreviation(upgrade):
    own = {"let": {"q": "1/2"}, "formula": "sq(x_next) >= q*sq(x)"}
    report = certify.check(certify.load("saddle").document | {"claims": [own]}, 2)
    upgrade(constants=ALGORITHMS["decoupling-firm"].constants | {"q": lambda setting: None})
    assert verify(report).truthful


def test_an_earlier_revision_excuses_no_tampering(upgrade):
    report = saved(certify.check("saddle-unelicited", 3))
    fejer = place(report, "fejer")
    kept = [claim for claim in report["claims"] if claim["verdict"] == "proved"]
    cleaned = report | {"claims": kept, "verdict": "proved"}
    assert exit_code(cleaned) == 1
    upgrade(slack=1)
    assert exit_code(cleaned) == exit_code(changed(report, fejer, ...)) == 3
    assert exit_code(changed(report, (*fejer, "witness"), ...)) == 3
    assert exit_code(changed(report, (*fejer, "slack"), "-1")) == 1
    assert exit_code(changed(report, (*fejer, "verdict"), "proved")) == 1
    assert exit_code(report | {"verdict": "proved"}) == 1


def test_other_means_and_other_work_leave_a_proof_truthful(upgrade):
    report = saved(certify.prove("saddle"))
    report["claims"][place(report, "elicited-firm")[1]] |= {"by": "ball", "checked": 57}
    report["identities"][0]["premises"] = ["worded otherwise"]
    assert exit_code(report) == 1
    upgrade()
    assert exit_code(report) == 0


def test_another_error_bound_does_not_make_files_false(upgrade, monkeypatch):
    rows = np.array([[3, 0, 0, 0], [40 / 13 + 1e-11, 0, 0, 16 / 13]])
    audit, file = certify.audit("saddle", rows), certify.fixtures("saddle", 2)
    assert audit.claim("step").verdict == "refuted"
    monkeypatch.setattr(tolerance, "SAFETY", 10**6)
    monkeypatch.setattr(cases, "INPUT_ROUNDINGS", 10**6)
    assert verify(audit, trace=rows).exit_code == verify(file).exit_code == 1
    upgrade()
    assert verify(audit, trace=rows).exit_code == verify(file).exit_code == 3


def test_a_later_revision_is_refused_by_name():
    with pytest.raises(BadInput, match=f"revision {REVISION + 1}.*upgrade"):
        verify(saved(certify.check("saddle", 1)) | {"revision": REVISION + 1})
