"""A schedule, its audit, its export and its report. Nothing here knows Pyomo."""
