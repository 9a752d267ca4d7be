"""Files as people type and save them give the result of clean ones, or a message."""

import codecs
import json
import re

import pytest

import certify
from certify.formats.problems import examples
from certify.testing import read_cases
from tests.core.support import (
    command,
    projection,
)
from tests.hardening.commands import READERS, SADDLE, reading

TYPED = {
    "mark": codecs.BOM_UTF8 + SADDLE.encode(),
    "crlf": SADDLE.replace("\n", "\r\n").encode(),
    "utf-16": SADDLE.encode("utf-16"),
    "utf-16 without a mark": SADDLE.encode("utf-16-le"),
    "windows": ("# Fejér\n" + SADDLE).encode("cp1252"),
    "upper case": SADDLE.upper().encode(),
    "minus sign": SADDLE.replace('"-1/2"', '"−1/2"').encode(),
    "stars": SADDLE.replace("e = 4", 'e = "2**2"').encode(),
    "hex and exponents": SADDLE.replace('"-1/2"', '"-0x1p-1"')
    .replace("r = 5", "r = 0.5e1")
    .encode(),
}


def outcome(capsys, name, path):
    """All that the command says, but for what repeats the file's own spelling."""
    code, out, _ = command(capsys, *reading(name, path), "--json")
    document = json.loads(out)
    if name == "fixtures":
        return code, [case["expected"] for case in document["groups"][0]["cases"]]
    return code, {key: document[key] for key in document.keys() - {"title", "problem"}}


@pytest.mark.parametrize("name", READERS)
def test_each_command_reads_files_as_people_type_them(capsys, tmp_path, name):
    clean, path = outcome(capsys, name, "saddle"), tmp_path / "typed.toml"
    for variant, data in TYPED.items():
        path.write_bytes(data)
        assert outcome(capsys, name, path) == clean, variant


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_saved_files_survive_an_editor(tmp_path, encoding):
    path = tmp_path / "saved.json"
    for made in (certify.check("saddle", 1), certify.fixtures("saddle", 1)):
        text = json.dumps(made.to_json(), indent=1, ensure_ascii=False)
        path.write_text(text, encoding, newline="\r\n")
        assert certify.verify(path).truthful
    assert [case.id for case in read_cases(path)] == [made.cases[0]["id"]]


def test_an_operator_takes_its_dimension_from_keys_in_any_spelling():
    disc = {"Type": "Ball", "Centre": [0, 0], "radius": 1}
    sparse = {"type": "affine", "matrix": {"Shape": [2, 2], "Entries": []}}
    for operator in (projection(disc), sparse):
        assert certify.load({"operator": operator}).sizes == (2,)


REFUSED = {
    "did you mean 'parameters'": SADDLE.replace("parameters", "paramters"),
    "format 2.*upgrade": "format = 2\nnovelty = 1\n" + SADDLE,
    "is empty": "\n",
    "Remove the ```": f"```toml\n{SADDLE}```",
    "minus sign": SADDLE.replace("r = 5", "r = −5"),
    "need quotes": "# γ = 1 − λ\n" + SADDLE.replace("r = 5", "r = 10/2"),
    "not a number": SADDLE.replace("r = 5", "r = nan"),
    "a date cannot": SADDLE.replace("r = 5", "r = 2020-01-01"),
    "comma too many": '{"start": {"x": [1],}}',
    "'x' occurs twice": '{"start": {"x": [1], "x": [2]}}',
    "damaged": SADDLE.encode("utf-16")[:-1],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_each_command_names_the_cause(capsys, tmp_path, cause):
    path, data = tmp_path / "typed.toml", REFUSED[cause]
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    for name in READERS:
        code, out, err = command(capsys, *reading(name, path))
        assert (code, out) == (2, "") and re.search(f"typed.toml: .*{cause}", err), name


def test_a_greek_key(tmp_path):
    path, text = tmp_path / "greek.toml", examples()["cq"].read_text()
    path.write_text(text.replace("gamma", '"γ"'), encoding="utf-8")
    assert certify.check(path, 3).claims == certify.check("cq", 3).claims
    path.write_text(text.replace("gamma", "γ"), encoding="utf-8")
    with pytest.raises(certify.BadInput, match=r"line \d+.*Greek"):
        certify.load(path)


def test_decimals_are_exact_and_survive_a_report(tmp_path):
    path = tmp_path / "decimal.toml"
    path.write_text(
        SADDLE.replace("x = [3, 0]", "x = [0.10000000000000000000001, 0]").replace(
            "y = [0, 0]", "y = [0, 0.1]"
        )
    )
    due = {"x": ["10000000000000000000001/100000000000000000000000", "0"], "y": ["0", "1/10"]}
    embedded = json.loads(json.dumps(certify.check(path, 1).to_json()))["problem"]
    assert (
        certify.run(path, 0, "exact").iterates
        == certify.run(embedded, 0, "exact").iterates
        == [due]
    )
