"""A slice of the long runs and of the audits, and proof that they would notice a fault."""

import certify
from certify.commands.audit.diagnose.search import Search
from tests.campaign.audits import audit_trial
from tests.campaign.judge import Score
from tests.campaign.orbits import orbit_trial
from tests.campaign.programs import PROGRAMS
from tests.campaign.theorems import CASES

COUNT = len(PROGRAMS)
MANN = list(CASES).index("mann")
RIGHT, FAULTY = 0, COUNT + 1  # the seeds of a right program, and of a plain fault


def test_no_right_program_is_refuted():
    score = sum(map(audit_trial, range(0, COUNT, 4)), Score())
    assert score.wrong == []


def test_no_fault_is_missed_or_given_a_wrong_cause():
    score = sum(map(audit_trial, range(COUNT + 1, 2 * COUNT, 5)), Score())
    assert score.wrong == []
    assert score.counts["audits: right causes"] >= 2


def test_long_runs_agree_with_the_true_orbit():
    score = sum((orbit_trial(MANN + turn * len(CASES), 40) for turn in range(4)), Score())
    assert score.wrong == []
    assert score.counts["long runs: claims proved"] >= 4


def test_a_false_alarm_would_show(monkeypatch):
    audit = certify.audit
    monkeypatch.setattr(certify, "audit", lambda *files: audit(*files, rtol=1e-20))
    assert any("false alarms" in text for text in audit_trial(RIGHT).wrong)


def test_a_missed_fault_would_show(monkeypatch):
    passed = certify.audit("saddle", [[3, 0, 0, 0], [40 / 13, 0, 0, 16 / 13]])
    monkeypatch.setattr(certify, "audit", lambda *files: passed)
    assert any("missed faults" in text for text in audit_trial(FAULTY).wrong)


def test_a_wrong_cause_would_show(monkeypatch):
    def guess(search):
        search.effort.named = [search.problem]
        return [{"id": "guess", "text": "Something else."}]

    monkeypatch.setattr(Search, "causes", guess)
    assert any("wrong causes" in text for text in audit_trial(FAULTY).wrong)
