"""Every wrong version of a problem's step."""

from collections.abc import Iterator
from typing import Any

from certify.commands.audit.diagnose.steps.edits import edits
from certify.commands.audit.diagnose.steps.files import file_listing
from certify.commands.audit.diagnose.steps.listing import Listing
from certify.commands.audit.diagnose.steps.orders import reorderings
from certify.commands.audit.diagnose.steps.python import python_listing
from certify.commands.audit.diagnose.suspects import Suspect
from certify.engine.problem import Problem


def listing_of(problem: Problem, method: Any) -> Listing | None:
    """`method` is the problem's own, in floats. An operator file has no listing."""
    if problem.algorithm is None:
        return None
    return (file_listing if hasattr(method, "definition") else python_listing)(problem, method)


def mutations(listing: Listing | None) -> Iterator[Suspect]:
    if listing:
        # A convention says more than a slip that comes to the same, and a slip more than an order.
        every = [*reorderings(listing), *edits(listing)]
        yield from map(listing.suspect, sorted(every, key=lambda edit: edit.id == "swapped-order"))
