"""The algebra that all formulations share. It gets plain numbers and Pyomo terms, and knows no file format."""

from collections.abc import Sequence

import numpy as np
from pyomo.core.expr.numeric_expr import ProductExpression, SumExpression

from ..data.network import Branches
from .components import (
    Term,
    total,
)

FLOWS = ("p_from_pu", "q_from_pu", "p_to_pu", "q_to_pu")


def flow_coefficients(branches: Branches) -> list[list[list[float]]]:
    """Equations 9 to 12. For each branch, each of FLOWS as the weights of (U² at its own end, w cos θ, w sin θ).

    Here w = Ui Uk / a and θ = δi - δk - φ, and the from-end's U² is Ui² / a². A fixed ratio a is folded into the
    weights; a variable one must be part of the terms.
    """
    series = branches.series_admittance_pu
    a = np.where(branches.in_service & (branches.tap_min == branches.tap_max), branches.tap, 1.0)
    g, b = series.real / a, series.imag / a
    near, far = (series + branches.shunt_from_pu) / a**2, series + branches.shunt_to_pu
    weights = [[near.real, -g, -b], [-near.imag, b, -g], [far.real, -g, b], [-far.imag, b, g]]
    return np.moveaxis(np.array(weights), 2, 0).tolist()


def branch_flows(weights: Sequence[Sequence[float]], near: Term, far: Term, cosine: Term, sine: Term) -> list[Term]:
    """The four FLOWS. The nodes are made directly: that is faster, and keeps one shape whatever the weights are."""
    return [
        SumExpression([ProductExpression((a, own)), ProductExpression((b, cosine)), ProductExpression((c, sine))])
        for (a, b, c), own in zip(weights, (near, near, far, far), strict=True)
    ]


def polynomial(coefficients: Sequence[float], x: Term, scale: float, on: Term = 1) -> Term:
    """The polynomial of `scale` times x. Its constant counts only while the unit is `on`."""
    terms = [c * scale**power * (x**power if power > 1 else x) for power, c in enumerate(coefficients) if c and power]
    if coefficients and coefficients[0]:
        terms.append(coefficients[0] * on)
    return total(terms)
