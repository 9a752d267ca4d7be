"""Reports for people: pages, plots and typeset formulas."""
