"""The manual's snippets for MATLAB and R write traces that conform.

Each is the first block of its language in docs/ that calls `my_step`. It is given `x0`, `steps` and
`my_step(k, x)`, and must write one file whose name begins with "trace.".
"""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

import certify

DOCS = Path(__file__).parents[2] / "docs"
LASSO = Path(__file__).with_name("samples") / "lasso.toml"
PROGRAMS = {
    "matlab": (
        ["octave", "--quiet", "--norc", "snippet.m"],
        """x0 = [1; 2; 3]; steps = 20;
        soft = @(v) sign(v) .* max(abs(v) - 1 / 14, 0);
        my_step = @(k, x) soft(x - ([3 1 0; 1 4 1; 0 1 2] * x + [-5; 3; -1]) / 7);
        """,
    ),
    "r": (
        ["Rscript", "--vanilla", "snippet.R"],
        """x0 <- c(1, 2, 3); steps <- 20
        M <- matrix(c(3, 1, 0, 1, 4, 1, 0, 1, 2), 3)
        soft <- function(v) sign(v) * pmax(abs(v) - 1 / 14, 0)
        my_step <- function(k, x) soft(x - drop(M %*% x + c(-5, 3, -1)) / 7)
        """,
    ),
}


def snippet(language):
    pages = (page.read_text("utf-8") for page in sorted(DOCS.rglob("*.md")))
    fence = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE | re.IGNORECASE)
    return next(block for page in pages for block in fence.findall(page) if "my_step" in block)


@pytest.mark.parametrize("language", PROGRAMS)
def test_the_snippet_writes_a_trace_that_conforms(language, tmp_path):
    command, setting = PROGRAMS[language]
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}")
    (tmp_path / command[-1]).write_text(setting + snippet(language))
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=120)
    (trace,) = tmp_path.glob("trace.*")
    report = certify.audit(LASSO, trace)
    assert report.verdict == "proved" and report.claim("step").checked == 20
