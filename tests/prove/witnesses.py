from tests.core.support import fractions


def points_of(claim):
    assert claim.verdict == "refuted"
    return [fractions(point) for point in claim.witness["points"]]
