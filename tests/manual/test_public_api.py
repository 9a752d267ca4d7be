from tests.manual.public_api import PINNED, lines


def test_the_public_api_is_as_pinned():
    """A release may add to it, and then runs `python -m tests.manual.public_api`."""
    assert list(lines()) == PINNED.read_text("utf-8").splitlines()
