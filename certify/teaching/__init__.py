"""Replay a proof at one step of a run, a line at a time."""

from certify.teaching.explanation import Explanation
from certify.teaching.lines import Line
from certify.teaching.replay import explain

__all__ = ["Explanation", "Line", "explain"]
