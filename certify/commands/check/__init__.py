"""The Python twins of `fejer run` and `fejer check`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from certify.analysis.data_rounding import explained
from certify.arithmetic.exact import Flint
from certify.engine import running, summary
from certify.engine.checking import Outcomes
from certify.engine.context import Context
from certify.engine.report import Report
from certify.engine.running import Run
from certify.engine.selection import Claims, select
from certify.engine.series import Series
from certify.errors import BadInput
from certify.formats.problems import Source, load
from certify.formats.values import whole_argument
from refimpl.errors import StepError, Undecided

DEFAULT_STEPS = 20
MAX_STEPS = 10**9
MAX_RUN_ENTRIES = 20_000_000
Progress = Callable[[int], None]


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Report a step that cannot be taken as bad input in the named file."""
    try:
        yield
    except (StepError, Undecided) as error:
        raise BadInput(f"{name}: {error}") from None


def run(
    problem: Source,
    steps: int = DEFAULT_STEPS,
    arithmetic: str = "float",
    digits: int = 30,
    *,
    progress: Progress | None = None,
) -> Run:
    """The iterates, in "float", "mp", "exact" or "ball" arithmetic.

    `digits` counts the significant digits of a vector's largest entry, for "mp" and "ball".

    >>> run("saddle", steps=1, arithmetic="exact").iterates[1]
    {'x': ['40/13', '0'], 'y': ['0', '16/13']}
    """
    loaded = load(problem)
    whole_argument("steps", steps, 0, MAX_RUN_ENTRIES // sum(loaded.sizes))
    with naming(loaded.name):
        return running.run(loaded, steps, arithmetic, digits, progress or (lambda done: None))


def check(
    problem: Source,
    steps: int = DEFAULT_STEPS,
    *,
    orbit: bool = False,
    plots: bool = False,
    claims: Claims = None,
    progress: Progress | None = None,
) -> Report:
    """Decide every claim at every step. With `orbit`, enclose the true orbit throughout.

    `plots` gathers what `certify.plots` draws, which otherwise repeats the run to get it.
    `claims` names the only claims to judge, as in `["fejer"]` or `"fejer,solution"`.

    >>> check("saddle-unelicited", steps=4).claim("fejer").slack
    '-10935/32'
    """
    loaded = select(load(problem), claims)
    whole_argument("steps", steps, 1, MAX_STEPS)
    series = Series() if plots else None

    def observe(context: Context, outcomes: Outcomes) -> None:
        if series:
            series.observe(context, outcomes)
        if progress:
            progress(context.k + 1)

    with naming(loaded.name):
        report = summary.check(loaded, steps, Flint(), orbit, observe)
    report.series = series
    return explained(report, loaded)
