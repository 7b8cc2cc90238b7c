"""The paper's analysis. The `analytic` and `exact` engines live here; these are for one link."""

from netsim.theory.optima import (
    best_molecules,
    best_threshold,
    closed_form_molecules,
    closed_form_threshold,
    threshold_curve,
)

__all__ = [
    "best_molecules",
    "best_threshold",
    "closed_form_molecules",
    "closed_form_threshold",
    "threshold_curve",
]
