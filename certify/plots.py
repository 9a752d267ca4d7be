"""Look at a report: plots on matplotlib axes, a table for Jupyter, and an offline page."""

from certify.display import backend  # noqa: F401  (it must come first)
from certify.display.curves import defect, distance, slack
from certify.display.geometry import geometry
from certify.display.html import table, write_html
from certify.display.images import defect_map

__all__ = ["defect", "defect_map", "distance", "geometry", "slack", "table", "write_html"]
