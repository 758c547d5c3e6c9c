"""What a schedule is and whether it holds. Nothing here knows Pyomo, or shares an equation with the model."""
