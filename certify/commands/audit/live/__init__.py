"""Audit a Python function by calling it.

auditing   the calls, their verdicts and the report
subject    how the function is called, and what may come back
probes     the inputs that it is called on
special    those that reach a part at its special places: an axis, a tie, a face
shrinking  from an input that fails to a simpler one
"""

from certify.commands.audit.live.auditing import audit_callable

__all__ = ["audit_callable"]
