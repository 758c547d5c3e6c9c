"""Decides which units run, by a Benders decomposition of the dispatch. Read `search.py` first.

A master MILP proposes a commitment, one subproblem a period checks it against the network, and the user's method
dispatches it. The scheme follows Fu, Shahidehpour and Li (2005), "Security-constrained unit commitment with AC
constraints". docs/search.md describes it.
"""
