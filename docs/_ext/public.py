"""What is public. The page on the API, and the test that pins it, both follow this."""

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
    "Fixtures": "certify.generator.job",
    "Verification": "certify.verifier.verification",
    "Finding": "certify.verifier.verification",
    "Explanation": "certify.teaching.explanation",
    "Line": "certify.teaching.lines",
    "Errata": "certify.misprints.results",
    "Erratum": "certify.misprints.results",
    "ErratumLine": "certify.misprints.results",
}
# Members that serve Fejer's own modules.
INTERNAL = {
    "Problem": [
        "recipe",
        "irrational",
        "algorithm",
        "start",
        "solution",
        "constants",
        "region",
        "subspace",
        "properties",
        "own_claims",
        "require_algorithm",
        "started",
    ],
    "Report": ["series"],
    "Case": ["meanings"],
}
