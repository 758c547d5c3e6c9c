"""Planning without foresight, by stochastic dual dynamic programming (Pereira and Pinto, 1991).

Read `training.py` first, and then `passes.py`. The words are those of SDDP.jl (Dowson and Kapelevich, 2021). A *node*
is one stage in one scenario, its *state* is all that the past leaves to it, and *cuts* bound its future's cost.
"""
