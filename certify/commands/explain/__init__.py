"""Replay a proof at one step of a run, a line at a time.

replay       the run, up to that step
lines        a proof unfolded into numbered lines
papers       a paper's notation, and the lines that it spells out
found        a proof that the search has found, for a claim that comes with none
steps        the lines and their verdict; explanation adds the formats of rendering
"""

from certify.commands.explain.explanation import Explanation
from certify.commands.explain.lines import Line
from certify.commands.explain.replay import explain

__all__ = ["Explanation", "Line", "explain"]
