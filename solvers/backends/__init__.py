"""Back ends hand a Pyomo model to an NLP solver."""
