"""The matrices that a file states by a `type`. `formats.structured_matrices` reads them."""
