"""pandapower networks, as the problem that its `runopp` solves."""
