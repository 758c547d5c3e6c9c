"""What the three case scripts share: the paper's published figures, and its Table 2's layout."""

import argparse

import pandas as pd

import fmsg

PUBLISHED = {  # total cost in R, gas in ccf, outer loops, feasible states
    1: (282572.7874, 17494.9543, 20, 15),
    2: (243826.4140, 50000.0041, 18, 7),
    3: (244385.2371, 49999.9867, 18, 4),
}
BASE_MVA = 100
THE_PAPERS = fmsg.Parameters(alpha=100, lam=1, eps1=1e-4, delta=2000, c=10, max_inner=5000)


def table_2(result: fmsg.Result) -> pd.DataFrame:
    """Outputs and losses in per unit, with the units named by their buses."""
    rows = {}
    for name, unit in result.to_dict()["network"]["units"].items():
        rows[f"P_G{unit['bus']}"], rows[f"Q_G{unit['bus']}"] = (
            result.units.loc[name, key] for key in ("p_mw", "q_mvar")
        )
    return pd.DataFrame({**rows, "P_LOSS": result.periods["loss_mw"]}).T / BASE_MVA


def run_case(case: int) -> None:
    parser = argparse.ArgumentParser(description=f"Solve the paper's case {case} with both forms of F-MSG.")
    parser.add_argument("study", nargs="?", default=f"paper15-case{case}", help="default: the bundled stand-in")
    parser.add_argument("--solver", default="ipopt")
    options = parser.parse_args()
    try:
        study = fmsg.load(options.study)
        print(study, flush=True)
        forms = {"fmsg-paper": THE_PAPERS, "fmsg": None}
        results = [fmsg.solve(study, method, solver=options.solver, parameters=forms[method]) for method in forms]
    except fmsg.InputError as error:
        parser.error(str(error))

    figures = {}
    for result in results:
        if not result.ok:
            raise SystemExit(str(result))
        print(f"\n{result.method}: {result.status}. Generation in per unit, by period\n")
        print(table_2(result).to_string(float_format="{:.5f}".format))
        solved = result.trace[result.trace["solves"] > 0]  # the fast form answers most loops from its one minimum
        loops, feasible = solved["n"].nunique(), (solved["state"] == "feasible").sum()
        figures[result.method] = (
            result.total_cost,
            result.contracts["burned"].sum(),
            loops,
            feasible,
            str(result.nlp_solves),
        )
    figures["published, on the real system"] = (*PUBLISHED[case], "not stated")
    titles = ["cost (R)", "gas (ccf)", "outer loops", "feasible states", "NLP solves"]
    table = pd.DataFrame(figures.values(), list(figures), titles)
    print(f"\n{table.to_string(float_format='{:,.3f}'.format)}")
    print("\nOnly the outer loops that solved a subproblem are counted.")
    print("".join(f"\nNote: {note}" for note in study.notes))
