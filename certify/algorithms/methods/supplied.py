"""The claim `constants`: a given constant holds at all points, where a matrix decides that."""

from collections.abc import Iterator

from certify.algorithms.methods.assumed import Assumed, assumed_by
from certify.algorithms.methods.constants import best
from certify.analysis.definiteness import inertia
from certify.analysis.hypotheses import counterexample
from certify.engine.claim import HYPOTHESIS, Claim, Relation
from certify.engine.context import Context, Setting
from refimpl.arithmetic import current, number, sq, surely_positive


def _supplied(setting: Setting) -> list[Assumed]:
    """The assumptions whose constant the files give, and which the data's form lets us decide."""
    return [
        assumed
        for assumed in assumed_by(setting.m.definition)
        if assumed.constant
        and (not assumed.constant.name or assumed.constant.name in setting.problem.constants)
        and (assumed.id == "norm" or _is_affine(setting, assumed))
    ]


def _is_affine(setting: Setting, assumed: Assumed) -> bool:
    inequality = assumed.inequality
    if not inequality or inequality.quasi or assumed.id.startswith("elicited"):
        return False
    return bool(assumed.operator(setting).affine_form(assumed.dimension(setting)))


def norm_failure(c: Context, assumed: Assumed) -> Relation | None:
    """A vector that the matrix stretches by more than its constant, if there is one."""
    N, K, norm = assumed.value(c), getattr(c.m, assumed.part), best(c.setting, assumed)
    if norm and surely_positive(N - norm.upper):
        return None
    sign, v = inertia(N * N * current().identity(K.shape[1]) - K.T @ K)
    text = f"{assumed.symbol()}²‖v‖² ≥ ‖{assumed.part}v‖²"
    return Relation(text, N * N * sq(v), sq(K @ v), points=(v,), off_run=True) if sign < 0 else None


def _supplied_relations(c: Context) -> Iterator[Relation]:
    for assumed in _supplied(c.setting):
        if assumed.inequality:
            operator, n = assumed.operator(c.setting), assumed.dimension(c.setting)
            found = next(
                counterexample(assumed.inequality, "U", operator, n, assumed.value(c)), None
            )
            failure = found and found._replace(text=assumed.worded())
        else:
            failure = norm_failure(c, assumed)
        yield failure or Relation(assumed.text(), number(0), number(0))


SUPPLIED = Claim(
    "constants",
    HYPOTHESIS,
    "",
    "the supplied constants hold at all points",
    _supplied_relations,
    "once",
    lambda setting: bool(_supplied(setting)),
)
