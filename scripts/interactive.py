# %% [markdown]
# Open the model and watch F-MSG work. Run this as a script, or cell by cell in an editor or a notebook.

# %% Load case 2, and look at one of its constraints.
import pyomo.environ as pyo

import fmsg

study = fmsg.load("paper15-case2")
print(study)
model = fmsg.build_model(study)
print(model.p_balance[10, 1].expr)

# %% Add a constraint: the two gas units together give at most 270 MW.
model.gas_together = pyo.Constraint(model.periods, rule=lambda m, t: m.p_pu["G5", t] + m.p_pu["G7", t] <= 2.70)

# %% Step through F-MSG. A first c that is far too small makes it work for its answer.
algorithm = fmsg.FMSG(model, parameters=fmsg.Parameters(c=100))
for _ in range(4):
    print(algorithm.step())

# %% The subproblem is a Pyomo model too; `pprint()` shows the whole of it.
algorithm.subproblem.c.pprint()
print(algorithm.subproblem.residual["gas_together[6]"].expr)
print(algorithm.run())

# %% Solve it with an audit, on Ipopt and then on another solver.
result = fmsg.solve(model)
print(result)
try:
    print("POUNCE:", fmsg.solve(model, solver="pounce").total_cost)
except fmsg.InputError as error:
    print(error)

# %% Plot.
result.plot("generation", "generation.png")
