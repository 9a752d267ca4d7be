"""The misprints in the papers, each refuted and corrected by a computation."""

from certify.misprints.catalogue import errata
from certify.misprints.results import Errata, Erratum

__all__ = ["Errata", "Erratum", "errata"]
