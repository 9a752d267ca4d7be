"""What the notebooks share: changing a problem, and marking an exercise."""

from matplotlib import pyplot

import certify


def changed(problem, /, **tables):
    """A copy of the problem with some keys replaced, as in `parameters={"e": 3}`."""
    document = dict(certify.load(problem).document)
    for name, entries in tables.items():
        merged = isinstance(entries, dict) and name in document
        document[name] = {**document[name], **entries} if merged else entries
    return document


def mark(report, **wanted):
    """Say whether each named claim has the wanted verdict. `overall` is the report's own."""
    misses = []
    for name, verdict in wanted.items():
        id = name.replace("_", "-")
        found = report.verdict if id == "overall" else report.claim(id).verdict
        if found != verdict:
            subject = "the report" if id == "overall" else id
            misses.append(f"{subject} is {found}, and should be {verdict}")
    print(f"✗ Not yet: {'; '.join(misses)}." if misses else "✓ Right.")


def side_by_side(count=2, height=4.2):
    """A row of new axes."""
    return pyplot.subplots(1, count, figsize=(9, height), layout="constrained")[1]
