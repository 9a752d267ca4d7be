"""Audit a Python function by calling it.

auditing   the calls, their verdicts and the report
probes     the inputs that the function is called on
"""

from certify.commands.audit.live.auditing import audit_callable

__all__ = ["audit_callable"]
