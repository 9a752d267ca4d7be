"""Compute every misprint's counterexample, and decide each of its lines."""

from certify.arithmetic.exact import Flint
from certify.arithmetic.printing import real_text
from certify.commands.errata import decoupling, haugazeau, others
from certify.commands.errata.misprint import Misprint
from certify.commands.errata.results import Errata, Erratum, ErratumLine
from certify.engine.verdict import decide

MISPRINTS = (*decoupling.MISPRINTS, *others.MISPRINTS, *haugazeau.MISPRINTS)


def errata() -> Errata:
    """Each misprint, with its printed form failing beside the corrected one.

    >>> [(line.form, line.left, line.right) for line in errata()["decoupling-bracket"].lines]
    [('printed', '2', '3/2'), ('corrected', '2', '2')]
    """
    return Errata(tuple(map(_examined, MISPRINTS)))


def _examined(misprint: Misprint) -> Erratum:
    with Flint():
        lines = tuple(
            ErratumLine(
                form, r.text, real_text(r.left), r.kind, real_text(r.right), decide(r).verdict
            )
            for form, r in misprint.evidence()
        )
    m = misprint
    return Erratum(m.id, m.where, m.printed, m.corrected, m.instance, m.damage, lines)
