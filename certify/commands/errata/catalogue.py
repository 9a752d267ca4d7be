"""Compute every misprint's counterexample, and decide each of its lines."""

from typing import Any

from certify.algorithms.decoupling import errata as decoupling
from certify.algorithms.descent import errata as descent
from certify.algorithms.haugazeau import errata as haugazeau
from certify.algorithms.kyfan import errata as kyfan
from certify.algorithms.misprints import Misprint
from certify.algorithms.split import errata as split
from certify.arithmetic.exact import Flint
from certify.arithmetic.printing import real_text
from certify.arithmetic.rigorous import rigorous
from certify.commands.errata.results import Errata, Erratum, ErratumLine
from certify.engine.context import Context, Setting
from certify.engine.verdict import decide
from certify.formats.problems import load

MISPRINTS = tuple(
    misprint
    for paper in (decoupling, split, kyfan, descent, haugazeau)
    for misprint in paper.MISPRINTS
)


def errata() -> Errata:
    """Each misprint, with its printed form failing beside the corrected one.

    >>> [(line.form, line.left, line.right) for line in errata()["decoupling-bracket"].lines]
    [('printed', '2', '3/2'), ('corrected', '2', '2')]
    """
    return Errata(tuple(map(_examined, MISPRINTS)))


def _first_step(algorithm: str, **tables: Any) -> Context:
    setting = Setting(load({"algorithm": algorithm, **tables}), rigorous())
    return Context(setting, 0, setting.start, setting.m.step(0, *setting.start), at_home=True)


def _examined(misprint: Misprint) -> Erratum:
    with Flint():
        lines = tuple(
            ErratumLine(
                form, r.text, real_text(r.left), r.kind, real_text(r.right), decide(r).verdict
            )
            for form, r in misprint.evidence(_first_step)
        )
    m = misprint
    return Erratum(m.id, m.where, m.printed, m.corrected, m.instance, m.damage, lines)
