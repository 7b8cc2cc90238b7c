"""A design is summarised in two tables, for the terminal and for notebooks."""

from typing import Any

import pandas as pd

from netsim.engines import network_of
from netsim.results import labels
from netsim.scenario.scenario import Scenario

Cells = dict[str, list[str]]


def of_design(scenario: Scenario, before: pd.DataFrame, after: pd.DataFrame) -> tuple[Cells, Cells]:
    """Return a table of the error rates before and after, and a table of the designed nodes."""
    labelled = [before.assign(label="before"), after.assign(label="after")]
    stages = pd.concat(labelled, ignore_index=True)
    nodes = pd.DataFrame(
        {"node": role.name, **dict(zip("xyz", role.node.position, strict=True))}
        | {"molecules": role.molecules or None, "threshold": _shown(role.threshold)}
        for role in network_of(scenario)
    )
    shown = {str(name): labels.cells(nodes, str(name)) for name in nodes if nodes[name].any()}
    return labels.of_results(stages.assign(threshold=None, thresholds=None)), shown


def _shown(threshold: Any) -> Any:
    """Return several thresholds as the text of one cell, and any other value as it is."""
    is_several = isinstance(threshold, tuple)
    return ", ".join(f"{level:g}" for level in threshold) if is_several else threshold
