"""The report of a result."""

from ..audit.findings import decimals_for
from . import emissions, months, summary
from .bills import bill_table, contract_rows, has_ledger, ledger_rows, pace_in_words, prices_in_words
from .budget import budget_rows, cost_rows
from .calendar import calendar_rows
from .document import Document
from .operation_words import group_rows, unserved_rows
from .pages import as_source, page
from .plots import PLOTS, available, draw, layers_of
from .tanks import tank_in_words

_MOST_LIMITS = 12  # shown at once; the rest fold away
_MOST_FOLDED = 500
_MOST_WINDOWS, _MOST_MONTHS = 60, 36


def render(document: Document, for_notebook: bool = False) -> str:
    """For a notebook: the answer alone, without the page around it or the plots."""
    plots = {}
    for name in [] if for_notebook else available(document):
        plots[name] = PLOTS[name].title, as_source(draw(document, name))
    currency = document.get("currency", "")
    limits, is_long = summary.limit_rows(document), "months" in document
    return page(
        "report.html",
        title=document.get("name", ""),
        page=not for_notebook,
        result=document,
        currency=currency,
        facts=summary.headline(document),
        total=None if (cost := document.get("total_cost")) is None else f"{cost:z,.{decimals_for(abs(cost))}f}",
        costs=cost_rows(document),
        budget=budget_rows(document, _MOST_MONTHS),
        calendar=calendar_rows(document, _MOST_FOLDED),
        meanings={
            name: " ".join(
                [prices_in_words(terms, currency), pace_in_words(terms), summary.meaning_of_price(terms, currency)]
            )
            for name, terms in document.get("contracts", {}).items()
        },
        contracts=contract_rows(document.get("contracts", {}), currency),
        bills=bill_table(document.get("contracts", {}), currency),
        tanks={name: tank_in_words(entry, currency) for name, entry in document.get("tanks", {}).items()},
        tanks_plot=plots.pop("tanks", None),
        burn_plot=plots.pop("burn", None),
        ledgers={
            name: ledger_rows(months.with_monthly_windows(document, terms) if is_long else terms, _MOST_WINDOWS)
            for name, terms in document.get("contracts", {}).items()
            if has_ledger(terms)
        },
        emissions={
            name: (emissions.emissions_in_words(entry, currency), emissions.limit_rows(entry, _MOST_WINDOWS))
            for name, entry in document.get("emissions", {}).items()
        },
        emissions_plot=plots.pop("emissions", None),
        take_costs=months.take_cost_rows(document),
        overview=_overview(document) if is_long else None,
        opening_plots={name: plots.pop(name) for name in ("ledger", "months") if is_long and name in plots},
        unserved=unserved_rows(document)[: _MOST_WINDOWS + 1],
        groups=group_rows(document) if document.get("units") else [],
        outputs=summary.output_table(document) if document.get("units") else None,
        path=plots.pop("path", None),
        plots=plots,
        limits=limits[:_MOST_LIMITS],
        folded=limits[_MOST_LIMITS:_MOST_FOLDED],
        unlisted=max(0, len(limits) - _MOST_FOLDED),
    )


def _overview(document: Document) -> dict[str, months.Rows]:
    return {
        "months": months.month_rows(document),
        "energy": months.energy_rows(document, layers_of(document)),
        "limits": months.most_binding_rows(document),
    }
