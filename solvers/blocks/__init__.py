"""A long study whose periods are linked, cut into blocks that prices on fuel hold together."""
