"""The Python twin of `fejer fixtures`."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import partial
from os import PathLike, fspath
from typing import Any

from certify.arithmetic.exact import Flint
from certify.engine.problem import Problem, realise
from certify.engine.report import FORMAT, REVISION
from certify.engine.running import MAX_DIGITS
from certify.errors import BadInput
from certify.formats.problems import Source, from_document, load
from certify.formats.values import MAX_DIMENSION, match, suggestion, whole_argument
from certify.generator import storage
from certify.generator.flags import FLAGS
from certify.generator.groups import Spread, cases_of, kind_of
from certify.jobs import Progress, naming
from certify.parallel import ordered_map

DEFAULT_COUNT, SUITE_COUNT = 50, 24
DEFAULT_DIMENSION = 3
MAX_COUNT = 100_000
MAX_ENTRIES = 5_000_000


@dataclass
class Fixtures:
    """Groups of certified cases, as plain lists and dicts in the shape of the file."""

    seed: int
    groups: list[dict[str, Any]] = field(repr=False)

    @property
    def cases(self) -> list[dict[str, Any]]:
        """The cases of all groups."""
        return [case for group in self.groups for case in group["cases"]]

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        head = {"format": FORMAT, "revision": REVISION, "command": "fixtures", "seed": self.seed}
        return {**head, "flags": dict(FLAGS), "groups": self.groups}

    def save(self, path: str | PathLike[str]) -> None:
        """Write the file whole or not at all: as .npz or .mat by its name, else as JSON."""
        storage.write(self.to_json(), fspath(path))


@dataclass(frozen=True)
class _Order:
    """What was asked for in each group."""

    count: int
    seed: int
    orbit: int | None
    digits: int
    wrong: bool


def fixtures(
    problem: Source,
    count: int = DEFAULT_COUNT,
    seed: int = 0,
    *,
    orbit: int | None = None,
    digits: int = 30,
    wrong: bool = False,
    dimension: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Fixtures:
    """`count` cases for a problem or an operator.

    `orbit` adds that many steps of the true orbit, to `digits` digits, and `wrong` adds traces
    with planted mistakes. `dimension` serves an operator whose data do not fix one.

    >>> fixtures("saddle", count=1).cases[0]["expected"]
    {'x': ['40/13', '0'], 'y': ['0', '16/13']}
    """
    order = _order(count, seed, orbit, digits, wrong)
    if dimension is not None:
        whole_argument("dimension", dimension, 1, MAX_DIMENSION)
    loaded = load(problem, dimension=dimension or DEFAULT_DIMENSION)
    if dimension not in (None, loaded.sizes[0]):
        raise BadInput(f"{loaded.name}: its dimension is {loaded.sizes[0]}; leave out the option")
    if orbit is not None:
        loaded.require_algorithm()
    if count * sum(loaded.sizes) > MAX_ENTRIES:
        raise BadInput(f"{loaded.name}: the cases exceed {MAX_ENTRIES:,} entries; ask for fewer")
    spread = partial(ordered_map, jobs=jobs, scheduler=scheduler)
    return Fixtures(order.seed, [_group(loaded, order, spread, progress or _unwatched)])


def standard_suite(
    count: int = SUITE_COUNT,
    seed: int = 0,
    *,
    only: str | Iterable[str] = "*",
    orbit: int | None = None,
    digits: int = 30,
    wrong: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Fixtures:
    """`count` cases in each group, for every algorithm and every type of part.

    `only` keeps the groups of these algorithms, or with these ids, which may have wildcards.
    """
    from certify.generator.standard import standard_problems

    order, problems = _order(count, seed, orbit, digits, wrong), standard_problems()
    kept = set()
    for pattern in [only] if isinstance(only, str) else only:
        found = {
            name
            for name, document in problems.items()
            if fnmatchcase(name, pattern) or document.get("algorithm") == pattern
        }
        if not found:
            raise BadInput(f"the suite has no group {pattern!r}; {suggestion(pattern, problems)}")
        kept |= found
    tasks = [(name, document, order) for name, document in problems.items() if name in kept]
    groups: list[dict[str, Any]] = []
    for group in ordered_map(_standard_group, tasks, jobs, scheduler):
        groups.append(group)
        (progress or _unwatched)(len(groups))
    return Fixtures(order.seed, groups)


def _standard_group(task: tuple[str, dict[str, Any], _Order]) -> dict[str, Any]:
    name, document, order = task
    problem = from_document(document, name)
    if name.endswith("undefined"):  # its orbit ends at once
        order = replace(order, orbit=None)
    group = _group(problem, order, map, _unwatched) | {"id": name}
    return {key: value for key, value in group.items() if key != "note"}  # advice on users' data


def _unwatched(done: int) -> None:
    """No one follows the progress."""


def _order(count: int, seed: int, orbit: int | None, digits: int, wrong: bool) -> _Order:
    return _Order(
        whole_argument("count", count, 1, MAX_COUNT),
        whole_argument("seed", seed, -(2**63), 2**64 - 1),
        None if orbit is None else whole_argument("orbit", orbit, 1, MAX_COUNT),
        whole_argument("digits", digits, 1, MAX_DIGITS),
        wrong,
    )


def _group(problem: Problem, order: _Order, spread: Spread, progress: Progress) -> dict[str, Any]:
    with naming(problem.name):
        problem, notes = _callable(problem)
        cases = cases_of(problem, order.count, order.seed, spread, progress)
        if len(cases) < order.count:
            notes.append(f"Only {len(cases)} different cases were found.")
        for name, first in cases[0]["input"].items():
            if len(cases) > 4 and all(case["input"][name] == first for case in cases):
                notes.append(
                    f"Every case has the same {name}, since no other doubles were found in its "
                    "set. If that set has more points, give its data with fewer digits."
                )
        group: dict[str, Any] = {"id": kind_of(problem), "problem": problem.document}
        group |= ({"note": " ".join(notes)} if notes else {}) | {"cases": cases}
        if order.orbit and problem.algorithm:
            from certify.generator.orbits import orbit_of

            group["orbit"] = orbit_of(problem, order.orbit, order.digits)
        if order.wrong:
            from certify.generator.wrong import wrong_traces

            group["wrong_traces"] = wrong_traces(problem, cases)
    return group


def _callable(problem: Problem) -> tuple[Problem, list[str]]:
    """An operator file that stands alone, with one value at each point; and what was changed."""
    if problem.algorithm:
        return problem, []
    document, notes, n = problem.document, [], problem.sizes[0]
    with Flint():
        single_valued = realise(problem.recipe).single_valued
    if not single_valued:
        operator = next(value for key, value in document.items() if match(key, ["operator"]))
        document = {"operator": {"type": "resolvent", "operator": operator, "step": 1}}
        notes.append("The operator is set-valued, so the cases are of its resolvent, at step 1.")
    try:
        return from_document(document, problem.name), notes
    except BadInput:
        notes.append(f"The operator's data fix no dimension; the cases have {n} entries.")
        return from_document({**document, "dimension": n}, problem.name), notes
