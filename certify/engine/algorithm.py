"""An algorithm's registration: its step, its file keys, its claims and how to find a solution."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from certify.engine.claim import Claim, Relation
from refimpl.arithmetic import Vector
from refimpl.driver import Method, State
from refimpl.parts.sets import Set


class Candidate(NamedTuple):
    """A likely solution. `established` names the conditions that its construction proves."""

    point: State
    established: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Algorithm:
    """The functions below take a Setting."""

    name: str
    paper: str
    method: type[Method]
    # Each key of [problem] with its kind: operator, monotone (which may be set-valued),
    # operators, set, subspace, bifunction or matrix. "kind:y" lives in the space of A's values.
    parts: Mapping[str, str]
    claims: tuple[Claim, ...]
    candidates: Callable[[Any], Iterable[Candidate]]  # likely solutions
    ranges: Callable[[Any], Iterable[Any]]  # the theorem's Range for each parameter
    constants: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)

    # The state
    homes: Callable[[Any], Mapping[str, Set]] = lambda setting: {}  # where it must lie
    # The sets in which each step puts its entries, though the start need not lie there.
    lands_in: Callable[[Any], Mapping[str, Set]] = lambda setting: {}
    invariant: Callable[[Any, State], Relation] | None = None  # what rounding must preserve
    invariant_claim: str = "outer"  # it is preserved after a step at which this claim is proved
    visited: tuple[str, ...] = ()  # the step's points, besides the first entry, that [region] holds
    # From a Context: the weight of each entry's squared norm, in the norm of the theorem.
    weights: Callable[[Any], Mapping[str, Any]] = lambda context: {}

    # The roles of parts and parameters, each by its key
    linkage: str | None = None  # a subspace L: the state is then x in L and y in L⊥, of one space
    feasible_set: str | None = None  # a set: the hypotheses are needed only at its points
    called_on: Mapping[str, str] = field(default_factory=dict)  # only at the start, and on this set
    fixed: tuple[str, ...] = ()  # parameters that may not depend on k

    # Solutions
    solution_names: tuple[str, ...] = ()  # without the star, if they are not those of the state
    # The solution that goes with a given result, if [solution] may give that instead.
    from_result: Callable[[Any, Vector], Candidate] | None = None
    # Candidates from floats, for large data. They come first, and alone if the data are huge.
    large_candidates: Callable[[Any], Iterable[Candidate]] = lambda setting: ()
    # Asked if no solution is found: a false relation that any solution would make true.
    no_solution: Callable[[Any], Relation | None] = lambda setting: None
    # For an anchored method: why a Context's step cuts off no solution, if that is known.
    cuts_keep_solutions: Callable[[Any], str | None] = lambda context: None

    # Further entries of a report of `check`, from the Context of the last step
    findings: Callable[[Any], Mapping[str, Any]] = lambda context: {}

    # For `prove`: what the theorem assumes at all points, in the words of analysis.assumptions.
    assumes: Callable[[Any], Iterable[Any]] = lambda setting: ()
    # From a Context: a centre z and a function of v that bounds ⟨v, a - z⟩², for every point a at
    # which a run uses the hypotheses. It may assume that they hold at those points.
    reach: Callable[[Any], Any] = lambda context: None

    def __post_init__(self) -> None:
        object.__setattr__(self, "solution_names", self.solution_names or self.method.state)

    def home_name(self, entry: str) -> str:
        """The set in which an entry of the state must lie, for messages."""
        if self.linkage:
            return self.linkage + "⊥" * (entry != self.method.state[0])
        return self.feasible_set or "its set"

    def claim(self, id: str) -> Claim:
        return next(claim for claim in self.claims if claim.id == id)
