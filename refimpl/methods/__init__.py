"""Methods that are stated in a file: the bundled ones, and how any is read and run.

- `loading`: a method by its name, its file or its table
- `reading`: a [method] table into a `definition`, with `names`, `claims` and `inference` (which
  names are numbers); `entries` reports a mistake with its line
- `running`: the class that runs a definition, with `calls` (what J_A or prox_f does), `callables`
  (parts that are Python functions) and `sizes`
"""

from refimpl.methods.definition import Definition, Line, Part, StatedClaim
from refimpl.methods.entries import MethodError
from refimpl.methods.loading import BUNDLED, bundled, load_method
from refimpl.methods.reading import read_definition
from refimpl.methods.running import FileMethod, method_class

__all__ = [
    "BUNDLED",
    "Definition",
    "FileMethod",
    "Line",
    "MethodError",
    "Part",
    "StatedClaim",
    "bundled",
    "load_method",
    "method_class",
    "read_definition",
]
