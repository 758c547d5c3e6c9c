"""The study's linear model, as arrays. Read `operation.py` first.

It states what happens in each period, on one bus or in DC, for all periods at once. A year of hours is then built in a
fraction of a second, where Pyomo takes ten. The contracts' clauses and the caps on emissions are not stated again:
`models/ledger.py` has the dispatch's own families for them.
"""
