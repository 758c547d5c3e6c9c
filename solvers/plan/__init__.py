"""The plan: a study's linear model, solved. Read `model.py` first.

For a linear study the plan is the answer. For any other it gives the prices at which units are committed and blocks
are dispatched, and a lower bound.
"""
