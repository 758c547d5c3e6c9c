"""The paper's comparison on the stand-in system: each method on each installed solver, for the three cases."""

import fmsg

PUBLISHED = {  # total cost in R on the paper's own system: F-MSG, pseudo spot price, genetic
    1: (282572.79, 285638.57, 284806.20),
    2: (243826.41, 244669.00, 244898.62),
}

if __name__ == "__main__":
    for case in (1, 2, 3):
        study = fmsg.load(f"paper15-case{case}")
        table = fmsg.compare(study, time_limit=300).drop(columns="remark")
        table["above direct"] = table["total_cost"] / table.loc[table["method"] == "direct", "total_cost"].min() - 1
        small = dict.fromkeys(("max_violation", "above direct"), "{:.1e}".format)
        print(f"{study.name}\n{table.to_string(index=False, formatters=small, float_format='{:,.2f}'.format)}")
        if case in PUBLISHED:
            print(
                "Published, on the real system: F-MSG {:,.2f}, price {:,.2f}, genetic {:,.2f}".format(*PUBLISHED[case])
            )
        print(f"Note: {study.notes[0]}\n", flush=True)
