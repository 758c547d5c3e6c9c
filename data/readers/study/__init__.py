"""The study file: its keys, and how they change the network and make the periods."""
