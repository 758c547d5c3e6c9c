"""The Pyomo formulations: dispatch, sharp Lagrangian and relaxation."""
