"""Read the traces and tables that other programs write.

`reader` is the way in. A file first becomes grids of numbers (`grid`):

    kinds       tells a file's kind from its first bytes
    text        CSV and its relatives, with `dialects`, and `numerals` for one number
    console     what R, pandas, Octave and MATLAB print
    arrays      .npy and .npz
    matlab      .mat and HDF5
    octave      Octave's text format
    nested      JSON, and Python's own objects

The grids are then matched with the problem's vectors:

    labels      row labels, and tables in long form
    names       what a name stands for
    columns     by a header
    layout      by the sizes and the start
    variables   among named arrays

The result is a `trace`, whose digits tell the `precision` at which it was made.
"""

from certify.formats.traces.options import Options
from certify.formats.traces.precision import Precision
from certify.formats.traces.reader import operator_dimension, other_readings, read_trace
from certify.formats.traces.trace import Trace

__all__ = ["Options", "Precision", "Trace", "operator_dimension", "other_readings", "read_trace"]
