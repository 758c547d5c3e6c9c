"""The methods' names. This file imports nothing heavy, so that the command line can show them at once."""

DESCRIPTIONS = {
    "fmsg": "F-MSG, minimising the sharp Lagrangian (the default)",
    "fmsg-paper": "F-MSG with L <= H posed at every step, as in the paper",
    "direct": "the whole model handed straight to the solver",
    "price": "prices on fuel and emissions, a period or a day at a time; for weeks to years",
    "genetic": "a genetic algorithm with a power flow for each candidate; a baseline",
}
