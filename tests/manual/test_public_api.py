from tests.manual.public_api import PINNED, lines, taken_away


def test_the_public_api_is_as_pinned():
    """A release may add to it, and then runs `python -m tests.manual.public_api`."""
    assert list(lines()) == PINNED.read_text("utf-8").splitlines()


def test_the_pinned_list_can_only_grow():
    old = ["certify.check(problem, steps=20)", "fejer run PROBLEM --steps/-n", "certify.BadInput"]
    grown = ["certify.check(problem, steps=20, claims=None)", *old[1:], "certify.new()"]
    assert taken_away(old, grown) == []
    assert taken_away(old, ["certify.check(steps=20, problem)", "fejer run PROBLEM --steps"]) == old
