"""Certified test vectors, and random problems with a planted solution."""

from certify.generator.job import Fixtures, fixtures, standard_suite
from certify.generator.planted import random_operator, random_problem

__all__ = ["Fixtures", "fixtures", "random_operator", "random_problem", "standard_suite"]
