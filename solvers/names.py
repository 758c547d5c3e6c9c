"""The methods' names. This file imports nothing heavy, so that the command line can show them at once."""

DESCRIPTIONS = {
    "fmsg": "F-MSG, minimising the sharp Lagrangian (the default)",
    "fmsg-paper": "F-MSG as the paper states it; slow, for small systems",
    "direct": "the whole model handed straight to the solver",
    "price": "a pseudo price on each fuel, one period at a time; for months and years",
    "genetic": "a genetic algorithm with a power flow for each candidate; a baseline",
}
