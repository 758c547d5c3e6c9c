"""Saying what was found: the document, its summary, report, plots and exports. Nothing here knows Pyomo."""
