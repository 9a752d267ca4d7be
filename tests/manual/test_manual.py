"""The manual builds without a warning, its examples run, and it and the README tell the truth."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import certify
from certify.algorithms.registry import ALGORITHMS
from certify.cli import application
from certify.parts import catalogue
from tests.manual import public_api
from tests.manual.browser import CHROMIUM

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
README = (ROOT / "README.md").read_text("utf-8")


def build(builder, folder):
    options = ["-W", "-b", builder, "-d", folder / "doctrees", DOCS, folder / builder]
    done = subprocess.run(
        [sys.executable, "-m", "sphinx", *options], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr + done.stdout[-4000:]
    return done.stdout


def test_the_manual(tmp_path, request):
    """One test, so that the manual is built once however the tests are shared out."""
    build("html", tmp_path)
    assert int(re.findall(r"(\d+) tests\n", build("doctest", tmp_path))[-1]) >= 15

    site = tmp_path / "html"
    papers = "".join(page.read_text("utf-8") for page in site.glob("papers/*.html"))
    for algorithm in ALGORITHMS.values():
        section = papers.split(f'<section id="{algorithm.name}">')[1].split("</section>")[0]
        assert all(f">{claim.id}<" in section for claim in algorithm.claims)
    api = (site / "api.html").read_text("utf-8")
    for line in public_api.lines():
        name, _, members = re.sub(r"\(.*?\)", "", line).partition(": ")
        wanted = [name, *(f"{name}.{member}" for member in members.split(", ") if member)]
        assert line.startswith("fejer ") or all(f'{n}"' in api for n in wanted), line
    for page in site.rglob("*.html"):
        assert not re.search(r'<(script|link|img)[^>]*"(https?:)?//', page.read_text("utf-8")), page

    if CHROMIUM:
        tab = request.getfixturevalue("tab")
        for name in ("index", "getting-started", "papers/kyfan", "formats"):
            assert all(
                url.startswith(site.as_uri()) for url in tab.open(site / f"{name}.html", 360)
            )
            assert not tab.overflows(), name


def test_the_formats_page_has_every_type_with_its_keys():
    page = (DOCS / "formats.md").read_text("utf-8")
    for kind, types in catalogue().items():
        table = page.split(f"| {kind} | keys")[1].split("\n\n")[0]
        rows = [row.split("|")[1:3] for row in table.splitlines()[2:]]
        listed = {
            name: set(re.findall("`(.*?)`", keys))
            for names, keys in rows
            for name in re.findall("`(.*?)`", names)
        }
        assert listed == {name: set(t.keys) for name, t in types.items()}


def test_the_readme_shows_the_real_output():
    result = CliRunner().invoke(application(), ["check", "saddle"], env={"COLUMNS": "100"})
    assert result.exit_code == 0 and f"```text\n{result.stdout}```" in README


def test_the_readme_links_every_page_and_nothing_missing():
    links = set(re.findall(r"\]\((.*?)\)", README))
    assert all((ROOT / link).exists() for link in links)
    assert {f"docs/{page.name}" for page in DOCS.glob("*.md")} - links == {"docs/index.md"}


@pytest.mark.parametrize(("t", "verdict"), [("3/2", "proved"), (2, "refuted")])
def test_the_added_algorithm_needs_only_its_registration(monkeypatch, t, verdict):
    algorithm = runpy.run_path(str(DOCS / "examples" / "relaxed.py"))["RELAXED"]
    monkeypatch.setitem(ALGORITHMS, algorithm.name, algorithm)
    problem = {
        "algorithm": algorithm.name,
        "problem": {"C": {"type": "box", "lower": 0, "upper": 1}},
        "parameters": {"t": t},
        "start": {"x": [9, -4]},
    }
    assert certify.check(problem, steps=4).verdict == verdict
    assert certify.explain(problem, "fejer").verdict == "proved"
    assert certify.audit(problem, certify.run(problem, steps=4)).claim("step").verdict == "proved"
