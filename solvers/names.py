"""The methods' names. This file imports nothing heavy, so that the command line can show them at once."""

DESCRIPTIONS = {
    "fmsg": "F-MSG, minimising the sharp Lagrangian (the default)",
    "fmsg-paper": "F-MSG with L <= H posed at every step, as in the paper",
    "direct": "the whole model handed straight to the solver",
    "price": "exact for a linear study, and otherwise in blocks at prices on fuel; for weeks to years",
    "genetic": "a genetic algorithm with a power flow for each candidate; a baseline",
}
