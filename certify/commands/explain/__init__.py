"""Replay a proof at one step of a run, a line at a time."""

from certify.commands.explain.explanation import Explanation
from certify.commands.explain.lines import Line
from certify.commands.explain.replay import explain

__all__ = ["Explanation", "Line", "explain"]
