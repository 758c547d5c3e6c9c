"""A policy in a buyer's words. The terminal and the report both draw on this."""

from collections.abc import Iterator

from ..audit.findings import figure, per
from ..data.errors import counted
from .document import Document
from .offers import signing_in_words
from .summary import NOT_AC, columns, printable

_NOTICED = 1e-6  # of the cost
_MOST_ROWS = 12  # of scenarios


def likeliest(document: Document) -> str:
    return max(document["now"], key=document["now"].get)


def _rounded(value: float) -> str:
    """To four digits, as no figure of a future is good for more."""
    return figure(float(f"{value:z.4g}"))


def _money(document: Document, value: float) -> str:
    return f"{_rounded(value * (abs(value) > _NOTICED * abs(document['objective'])))} {document['currency']}"


def _decision(contract: Document, key: str, value: float) -> str:
    """A nomination or a price, without the solver's noise."""
    usual = contract["so_far"]["p100"][-1] if key == "nomination" else contract["price"]
    return _rounded(value * (abs(value) > 10 * _NOTICED * abs(usual)))


def decided(document: Document) -> dict[str, Document]:
    """The contracts on which there is something to decide. The rest are bought as they are needed."""
    return {name: each for name, each in document.get("contracts", {}).items() if each["take"] or "curves" in each}


def answer(document: Document) -> list[str]:
    """The decision, in sentences."""
    if document["status"] == "failed":
        return ["There is no policy, as the run ended before one had served all its futures."]
    if document["status"] == "infeasible":
        return ["No policy can keep all the limits in every future."]
    when = f"this {document['stage']}" if isinstance(document["stage"], str) else "in the first stage"
    when += "" if document["now"][likeliest(document)] == 1 else f" if it is {likeliest(document)}"
    sentences = [_to_sign(document, name) for name in document["offers"]]
    for name, each in decided(document).items():
        if document["sizes"].get(name) != 0:
            lifted, price = (_decision(each, key, each[key]) for key in ("nomination", "marginal_price"))
            sentences += [
                f"Lift {lifted} {each['unit']} of {name} {when}, and dispatch it at {price} {document['currency']} "
                f"{per(each['unit'])}.",
                *_of_a_shortfall(document, name, each),
            ]
    for name, each in document["emissions"].items():
        price = f"{each['marginal_price']:z.4g} {document['currency']} {per(each['unit'])}"
        sentences.append(
            f"Emit {_rounded(each['nomination'])} {each['unit']} of {name} {when}, and price it at {price}."
        )
    for name, each in document["levels"].items() if not decided(document) else ():
        sentences.append(f"Leave {_rounded(each['planned'])} {each['unit']} in {name} {when}.")
    return sentences or ["No stage leaves anything to the next, so each is simply run at its least cost."]


def _to_sign(document: Document, name: str) -> str:
    contract = document["contracts"][name]
    words = signing_in_words(name, document["sizes"][name], contract["unit"], contract["signed"], document["currency"])
    return f"{words[0].upper()}{words[1:]}."


def _of_a_shortfall(document: Document, name: str, contract: Document) -> Iterator[str]:
    if chance := contract["chance_of_shortfall"]:
        share = f"{chance:.0%}" if chance >= 0.005 else "under 1%"
        cost = _money(document, contract["expected_shortfall_paid"])
        yield f"The chance of paying for {name} that is never burned is {share}, and its expected cost is {cost}."
    elif contract["take"]:
        yield f"In none of the {counted(document['paths'], 'future')} is {name} paid for and never burned."


def facts(document: Document) -> list[tuple[str, str]]:
    if document["objective"] is None:
        return []
    risk, currency, about = document["risk"], document["currency"], "about " if document["estimate"] else ""
    within = f", give or take {_money(document, document['half_width'])}" if document["half_width"] else ""
    found = [("Expected cost", f"{about}{figure(document['expected_cost'])} {currency} for the whole system{within}")]
    low, middle, high = map(_rounded, document["quantiles"].values())
    found.append(("Spread", f"{low} to {high} {currency} in eight futures of ten; the median is {middle}"))
    if risk["weight"]:
        found.append(
            (
                f"Worst {risk['worst_share'] * 100:.4g}% of futures",
                f"{_money(document, document['worst_cost'])}, on average",
            )
        )
        found.append(("Objective", f"{about}{figure(document['objective'])} {currency}"))
    for name, each in decided(document).items():
        if each["expected_provisional"] > _NOTICED * abs(document["objective"]):
            found.append(
                (f"Provisional on {name}", f"{_money(document, each['expected_provisional'])}, in an open window")
            )
    if document["with_foresight"] is not None:
        worth = _money(document, document["expected_cost"] - document["with_foresight"])
        found.append(("Foresight would save", f"{'' if document['is_whole'] else 'about '}{worth}"))
    if other := document.get("on_the_mean_future"):
        found.append(("Against the mean future", _against_the_mean(document, other)))
    found.append(("Lower bound", f"{figure(document['lower_bound'])} {currency}; the gap is {document['gap']:.4%}"))
    if model := NOT_AC.get(document["network_model"]):
        found.append(("Network model", model))
    futures = f"{'all ' * document['is_whole']}{counted(document['paths'], 'future')}"
    effort = f"{counted(len(document['starts']), 'stage')}, {counted(document['iterations'], 'iteration')}, {futures}"
    return [*found, ("Method", f"{effort}, {document['seconds']:,.1f} s")]


def _against_the_mean(document: Document, other: Document) -> str:
    broken, saving = other["chance_of_a_broken_limit"], other.get("saving", 0.0)
    saves = f"this policy {'saves' if saving > -_NOTICED * abs(document['objective']) else 'loses'} about"
    figures = f"{saves} {_money(document, abs(saving))}"
    if not broken:
        return f"{figures} on planning each stage anew on it"
    breaks = f"planning each stage anew on it breaks a hard limit in {max(broken, 0.01):.0%} of futures"
    return f"{breaks}; in the others {figures}" if "saving" in other else breaks


def first_stage_rows(document: Document) -> list[list[str]]:
    """A header, and a row for each of the likeliest scenarios that the first stage may have."""
    names = list(decided(document))
    titles = [f"{what} {name}" for name in names for what in ("Lift", "Price of")]
    rows = [["First stage", "Chance", *titles, f"Expected cost ({document['currency']})"]]
    shown = sorted(document["now"], key=lambda name: -document["now"][name])[:_MOST_ROWS]
    for name, each in ((name, each) for name, each in document.get("scenarios", {}).items() if name in shown):
        own = [
            _decision(document["contracts"][contract], key, each[key][contract])
            for contract in names
            for key in ("nomination", "marginal_price")
        ]
        rows.append([name, f"{document['now'][name]:.0%}", *own, _rounded(each["expected_cost"])])
    return rows if len(rows) > 2 else []


def remarks(document: Document) -> Iterator[str]:
    """How far the figures can be trusted."""
    if document["objective"] is None:
        return
    yield "Each stage knows its own scenario when it begins, and nothing later."
    if document["estimate"]:
        yield (
            "The study is not linear, so the costs and chances are estimates. They are those of its linear model, "
            "in which units start for nothing, cargoes flow evenly and overhauls are placed in advance. "
            "`fmsg solve --policy` gives the true cost of any one future."
        )
    if document["status"] == "feasible":
        yield f"The policy is not proved best: another might cost up to {document['gap']:.3%} less."
    if lost := document["chance_of_a_broken_limit"]:
        yield f"In {lost:.1%} of its futures it still breaks a hard limit. Those are left out of the figures."


def as_text(document: Document) -> str:
    lines = [str(document["name"]), *(f"  {each}" for each in answer(document))]
    lines += [f"  {each['text']}" for each in document.get("diagnosis", ())]
    for rows, text_columns in ((facts(document), 2), (first_stage_rows(document), 1)):
        lines += ["", *columns(rows, text_columns)] if rows else []
    return printable(
        "\n".join([*lines, "", *remarks(document), *(f"Note: {note}" for note in document["notes"])]).rstrip()
    )
