"""The misprints in the papers, each refuted and corrected by a computation."""

from certify.commands.errata.catalogue import errata
from certify.commands.errata.results import Errata, Erratum

__all__ = ["Errata", "Erratum", "errata"]
