"""Each command that reads a problem, with arguments that keep it quick."""

from pathlib import Path

from certify.formats.problems import examples
from tests.core.support import problem

SADDLE = examples()["saddle"].read_text()
TRACE = Path(__file__).parents[1] / "verify" / "samples" / "saddle.csv"
READERS = {
    "run": ["--steps", 2],
    "check": ["--steps", 2],
    "prove": [],
    "audit": [TRACE],
    "fixtures": ["--count", 1],
    "explain": ["fejer"],
}


def reading(name, path="saddle"):
    return [name, *map(str, [path, *READERS[name]])]


def mann(S, x=(1,)):
    return problem("mann", {"S": S}, {"t": "1/2"}, [*x])
