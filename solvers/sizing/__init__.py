"""How much to sign for: contracts' sizes over scenarios, and sweeps of a term. Start reading in `size.py`.

It is a two-stage stochastic program, solved by the L-shaped method of Van Slyke and Wets (1969), with risk as
Rockafellar and Uryasev (2000) state it. Each scenario's subproblem is its plan.
"""
