"""The method `price`: a long study as parts of time, tied by prices on what they use. Read `method.py` first.

A *resource* is an account that all periods draw on, such as a contract's windows, a tank or a cap. A *use* is an amount
that the resources keep account of, such as the fuel of the units that have the same contracts. Units are committed in
*spans* of about two weeks, and dispatched in *blocks* of a day or more.
"""
