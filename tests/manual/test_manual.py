"""The manual builds without a warning, its examples run, and it and the README tell the truth."""

import doctest
import re
import shutil
import subprocess
import sys
from pathlib import Path

import certify
from certify.algorithms.registry import ALGORITHMS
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
    parts = (site / "parts.html").read_text("utf-8")
    assert all(f">{name}<" in parts for types in catalogue().values() for name in types)
    api = (site / "api.html").read_text("utf-8")
    for line in public_api.lines():
        name, _, members = re.sub(r"\(.*?\)", "", line).partition(": ")
        wanted = [name, *(f"{name}.{member}" for member in members.split(", ") if member)]
        assert line.startswith("fejer ") or all(f'{n}"' in api for n in wanted), line
    for page in site.rglob("*.html"):
        assert not re.search(r'<(script|link|img)[^>]*"(https?:)?//', page.read_text("utf-8")), page

    if CHROMIUM:
        tab = request.getfixturevalue("tab")
        for name in ("index", "getting-started", "papers/kyfan", "parts", "notebooks/1-tour"):
            assert all(
                url.startswith(site.as_uri()) for url in tab.open(site / f"{name}.html", 360)
            )
            assert not tab.overflows(), name


def test_the_readme_shows_the_real_output():
    result = doctest.testfile(str(ROOT / "README.md"), False, optionflags=doctest.ELLIPSIS)
    assert result.attempted >= 10 and not result.failed


def test_the_recipe_for_continuous_integration(tmp_path):
    certify.fixtures(DOCS / "examples" / "lasso.toml", count=8).save(tmp_path / "lasso.json")
    shutil.copy(DOCS / "examples" / "test_my_step.py", tmp_path)
    command = [sys.executable, "-m", "pytest", "-q", "test_my_step.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "8 passed" in done.stdout, done.stdout


def test_the_readme_links_every_page_and_nothing_missing():
    links = set(re.findall(r"\]\((.*?)\)", README))
    assert all((ROOT / link).exists() for link in links)
    assert {f"docs/{page.name}" for page in DOCS.glob("*.md")} - links == {"docs/index.md"}
