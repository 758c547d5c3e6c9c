"""The method `price`: a long study as blocks of time, tied by resources. Start reading in `method.py`.

A *use* is what the resources keep account of, such as one pool's fuel. A *cell* is the periods in which the resources
cannot tell one from another, so that each use has one price in it. A *piece* is a block's part of a cell.
"""
