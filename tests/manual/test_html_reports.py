"""The page that --html writes."""

import base64
import re
import tomllib

import numpy as np
import pytest
from typer.testing import CliRunner

import certify
from certify import plots
from certify.cli import application
from certify.display.typeset import typeset
from certify.display.wording import problem_text
from certify.formats.problems import examples

MARKUP = '</title><img src="x.png"><script>document.title = 1</script> $\\bad$ {{ 7*7 }}'


def page_of(folder, *arguments):
    path = folder / "report.html"
    result = CliRunner().invoke(application(), [*map(str, arguments), "--html", str(path)])
    return result.exit_code, path.read_text("utf-8")


def pictures(page):
    return [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]*)"', page)]


@pytest.fixture(scope="module")
def marked_up(tmp_path_factory):
    document = certify.load("saddle-unelicited").document | {"title": MARKUP}
    report = certify.check(document, steps=4, plots=True)
    report.series.curves["slack"][MARKUP] = report.series.curves["slack"].pop("fejer")
    report.claim("fejer").formula = report.claim("fejer").id = MARKUP
    path = tmp_path_factory.mktemp("page") / "report.html"
    plots.write_html(report, path)
    return path


def test_a_check_shows_verdicts_witness_plots_and_problem(tmp_path):
    code, page = page_of(tmp_path, "check", "saddle-unelicited", "--steps", 4)
    assert code == 1 and len(pictures(page)) == 4
    for text in ("✗ refuted", "✓ proved", "Witness: step 0", "<dd>86</dd>", "-10935/32", "r = 1"):
        assert text in page
    assert "Fejér balls" in pictures(page)[0]


def test_a_proof_shows_its_counterexample(tmp_path):
    code, page = page_of(tmp_path, "prove", "saddle-unelicited")
    assert code == 1 and "Scope: everywhere" in page and "<code>e</code> = 4" in page
    assert "counterexample" in pictures(page)[0]


def test_a_page_on_100000_steps_is_small_and_shows_the_worst_step(tmp_path):
    # A quarter turn in small whole numbers, which is exact until one entry is moved.
    problem = tmp_path / "turn.toml"
    problem.write_text(
        'algorithm = "mann"\n'
        'problem.S = { type = "affine", matrix = [[0, -1], [1, 0]] }\n'
        "parameters.t = 1\nstart.x = [1, 0]\nsolution.x = [0, 0]\n"
    )
    rows = np.tile([[1.0, 0], [0, 1], [-1, 0], [0, -1]], (25_001, 1))[:100_001]
    rows[61_804:] *= 2
    np.save(tmp_path / "trace.npy", rows)
    code, page = page_of(tmp_path, "audit", problem, tmp_path / "trace.npy")
    assert code == 1 and len(page.encode()) < 2_000_000
    assert any("largest, step 61,803" in picture for picture in pictures(page))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("entry", [np.nan, np.inf, 1e308])
def test_a_trace_that_blows_up_still_has_its_plots(tmp_path, entry):
    rows = np.array([state["x"] + state["y"] for state in certify.run("saddle", 6).iterates])
    rows[4:] = entry
    plots.write_html(certify.audit("saddle", rows), tmp_path / "report.html")
    drawn = "".join(pictures((tmp_path / "report.html").read_text("utf-8")))
    assert re.search("Geometry: iterates 0 to [23]", drawn) and "first failure, step 3" in drawn


def test_the_problem_is_shown_as_toml_that_reads_back():
    for name in examples():
        document = certify.load(name).document
        if "…" not in (text := problem_text(document)):
            assert tomllib.loads(text) == document, name
    assert len(problem_text({"problem": {"A": [[0.123] * 2000] * 2000}})) < 2000


def test_formulas_are_typeset_and_escaped():
    assert typeset("x* ∈ C and c₁ < 1") == (
        "<var>x</var><sup>∗</sup> ∈ <var>C</var> and <var>c</var><sub>1</sub> &lt; 1"
    )
    assert "<script" not in typeset(MARKUP)


def test_the_table_for_jupyter_has_a_text_form():
    table = plots.table(certify.check("saddle-unelicited", steps=1))
    assert "✗ refuted" in table._repr_html_()
    assert re.search(r"fejer +conclusion +refuted", repr(table))


def test_users_text_stays_text(marked_up):
    page = marked_up.read_text("utf-8")
    assert "<script" not in page and 'src="x.png"' not in page and "{{ 7*7 }}" in page
    assert len(pictures(page)) == 4


@pytest.mark.parametrize("width", [1200, 340])
def test_a_browser_asks_for_nothing_and_clips_nothing(tab, marked_up, width):
    assert tab.open(marked_up, width) == set()
    assert tab.value("document.querySelector('h1').textContent") == MARKUP
    assert tab.value("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
    assert not tab.overflows()


def test_the_browser_would_notice_a_request_or_a_wide_page(tab, tmp_path):
    page = tmp_path / "page.html"
    page.write_text('<img src="other.png"><div style="width: 900px">wide</div>')
    assert tab.open(page, 340) == {(tmp_path / "other.png").as_uri()}
    assert tab.overflows()
