"""Whether an operator takes a set into itself, where no rule says so."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from certify.analysis.calculus import jacobians
from certify.analysis.calculus.expressions import scalar
from certify.analysis.calculus.subdivision import Search, Suspect
from certify.analysis.calculus.vectors import dot
from certify.analysis.closed_forms import operator_form
from certify.analysis.decisions import Decision, Inquiry, by_rule, concluded, failing
from certify.analysis.domains import Domain
from certify.analysis.inclusions import maps_into
from certify.analysis.operators.witnesses import GRAINS, rounded
from certify.analysis.polyhedra import faces, farthest
from certify.analysis.ranges import member
from certify.engine.claim import Relation
from certify.parts import describe
from refimpl.arithmetic import Vector, norm, vector
from refimpl.errors import STEP_FAILURES
from refimpl.parts.operators import Operator


def _likely_failures(S: Operator, C: Domain, domain: Domain) -> Iterator[Vector | None]:
    """Points that the operator's linear part takes farthest out, and samples."""
    form, samples = S.affine_form(C.n), list(domain.samples(48))
    for outward in [form[0].T @ face.normal for face in C.faces] if form else ():
        top = farthest(domain.set, outward)
        far = (
            [samples[0] + 2**bits * outward for bits in GRAINS]
            if top is None and samples
            else [top]
        )
        yield from (domain.near(v) for v in far if v is not None)
    yield from samples
    if not form or not (ball := describe(C.set, C.n).as_ball()):
        return
    centre, radius = ball
    for v in samples[:8]:
        with suppress(*STEP_FAILURES):
            for _ in range(60):  # climb ‖Sv - centre‖ on the sphere
                uphill = form[0].T @ (S(v) - centre)
                v = rounded(centre + (radius / norm(uphill)) * uphill, 100)
            yield domain.near(v)


def judge_self_map(S: Operator, C: Domain, inquiry: Inquiry) -> Decision:
    n, domain = C.n, C.within(inquiry.region)
    if reason := maps_into(S, C.set, n):
        return by_rule(reason)

    def failure(points: Any) -> Relation | None:
        for v in points:
            with suppress(*STEP_FAILURES):
                if v is not None and (found := failing(member("Sa ∈ C", S(v), C.set))):
                    return found._replace(points=(v, S(v)))
        return None

    def confirm(suspect: Suspect) -> Relation | None:
        return failure(domain.near(rounded(vector(suspect.centre), bits)) for bits in GRAINS)

    result = Search(False, 1, failure(_likely_failures(S, C, domain)))
    if not result.witness:
        try:
            image, guards = operator_form(S, n)
            found, complete = faces(C.set, n)
            heights = (
                [dot(a, image) - scalar(b) for a, b in found]
                if complete
                else [describe(C.set, n).height(image)]
            )
            table = {(i, i): height.scaled(-1) for i, height in enumerate(heights)}
            result = jacobians.subdivide(table, guards, domain, inquiry.effort, confirm)
        except STEP_FAILURES as doubt:
            result = Search(False, 1, None, str(doubt))
    return concluded(result, domain, "intervals")
