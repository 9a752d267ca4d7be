"""What is public. The page on the API, and the test that pins it, both follow this."""

from certify import Problem

MODULES = (
    "certify",
    "certify.plots",
    "certify.testing",
    "certify.strategies",
    "refimpl",
    "refimpl.parts",
)
# Classes that a function returns, with their modules, which are not public.
RETURNED = {
    "Fixtures": "certify.commands.fixtures.job",
    "Verification": "certify.commands.verify.verification",
    "Finding": "certify.commands.verify.verification",
    "Explanation": "certify.commands.explain.explanation",
    "Line": "certify.commands.explain.lines",
    "Errata": "certify.commands.errata.results",
    "Erratum": "certify.commands.errata.results",
    "ErratumLine": "certify.commands.errata.results",
}
# Members that serve Fejer's own modules.
INTERNAL = {
    "Problem": sorted(
        {*dir(Problem), *Problem.__annotations__} - {"name", "document", "title", "sizes"}
    ),
    "Run": ["numbers"],
    "Report": ["series"],
    "Case": ["meanings"],
}
