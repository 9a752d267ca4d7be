import json

import pytest

import certify
from certify.commands.errata import catalogue
from certify.engine.claim import Relation
from refimpl.arithmetic import number
from tests.core.support import command

# The two sides of each printed form, worked by hand.
PRINTED = {
    "decoupling-sign": [("1", "-1")],
    "decoupling-bracket": [("2", "3/2")],
    "decomposable-subproblem": [("2/9", "8/9")],
    "splitting-mean": [("2", "1")],
    "pseudo-contractive": [("1", "4")],
    "cocoercive-inverse": [("-1", "2")],
    "subproblem-existence": [("0", "1")],
    "lyapunov-signs": [("-17", "3")],
    "byrne-reduction": [("1", "0")],
    "nonexpansive-split": [("1", "1")],
    "cut-distance": [("9/4", "3")],
    "quasi-shrinking": [("1/2", "1"), ("10/101", "1/10"), ("100/10001", "1/100")],
    "haugazeau-anchor": [("9/65536", "1/16"), ("-1033/65536", "4105/65536")],  # x = (1/4, 3/256)
    "haugazeau-control": [("2", "0")],
}


def test_each_printed_form_fails_with_its_known_numbers():
    errata = certify.errata()
    printed = {e.id: [(f.left, f.right) for f in e.lines if f.form == "printed"] for e in errata}
    assert printed == PRINTED
    for erratum in errata:
        verdicts = {(line.form, line.verdict) for line in erratum.lines} - {("premise", "proved")}
        assert verdicts == {("printed", "refuted"), ("corrected", "proved")}, erratum.id
    assert errata["decoupling-sign"]._repr_markdown_().count("FAILS") == 1


def test_the_command(capsys):
    code, out, _ = command(capsys, "errata", "--json")
    assert (code, [entry["id"] for entry in json.loads(out)["errata"]]) == (0, list(PRINTED))
    assert "as printed in the text we worked from" in command(capsys, "errata")[1]


@pytest.mark.parametrize(
    ("slacks", "code"),
    [
        ({"printed": 1, "corrected": 1}, 1),
        ({"printed": -1, "corrected": -1}, 1),
        ({"premise": -1, "printed": -1, "corrected": 1}, 1),
        ({"corrected": 1}, 3),
    ],
)
def test_a_row_that_shows_nothing_does_not_pass(capsys, monkeypatch, slacks, code):
    def evidence(first_step):
        return [(form, Relation("", number(slack), number(0))) for form, slack in slacks.items()]

    monkeypatch.setattr(
        catalogue, "MISPRINTS", [catalogue.MISPRINTS[0]._replace(evidence=evidence)]
    )
    assert command(capsys, "errata")[0] == code
