"""Audit a table of an operator's inputs and outputs.

tables   each row against the operator, and which properties to ask about
pairs    a property, on the pairs of rows
screen   the float filter for those pairs
"""

from certify.commands.audit.operators.tables import audit_table

__all__ = ["audit_table"]
