"""Commits the units of a long study, a span at a time. Read `span.py` first.

A period's cost is at least its Lagrangian at any prices, so it is modelled as the greatest over a pool of prices. On
that model one unit or two, and a store, are rescheduled exactly over a whole span by dynamic programming. Moving one
unit at a time follows Tseng, Li and Oren (2000). The model is a master problem after Benders (1962), whose cuts all
periods share.
"""
