"""Read the traces and tables that other programs write.

A file becomes grids of numbers (text, arrays, nested), the grids are matched with the problem's
vectors (names, layout), and the digits tell at what precision they were made (precision).
"""

from certify.formats.traces.options import Options
from certify.formats.traces.precision import Precision
from certify.formats.traces.reader import operator_dimension, read_trace
from certify.formats.traces.trace import Trace

__all__ = ["Options", "Precision", "Trace", "operator_dimension", "read_trace"]
