"""How much later than its nominal intervals each role samples, decides and releases.

A role's shift is its `wait` plus the largest shift among its parents. Together with the node's
clock offset, it is split into a whole number of slots, the role's `lead`, and a rest of at most
half a slot, the node's `offset`. The channel therefore sees a wait as it sees a clock offset.
"""

from collections.abc import Callable

from netsim.errors import InputError
from netsim.scenario import scopes
from netsim.scenario.graphs.streams import Graph

_WHOLE = 1e-6  # Shifts that differ from whole intervals by less than this share differ by none.


def is_automatic(graph: Graph) -> bool:
    """Tell whether any receiver's wait is "auto", which only the channel's pulses can settle."""
    roles = (role for _, role in graph.nodes(data=True) if role["depth"])
    return any(scopes.setting(role["scopes"], "wait") == "auto" for role in roles)


def resolve(
    graph: Graph, slot: float, slots: int, choose: Callable[[str], float] | None = None
) -> None:
    """Give each role its `wait`, `shift`, `lead` and `offset`, and the rest of a shift, `phase`.

    `choose` gives the named role's automatic wait, once its parents have theirs. Without it, such
    a wait is 0 for now. `delay` is the whole intervals between a role and its node's first role.
    """
    firsts: dict[str, str] = {}
    is_final = bool(choose) or not is_automatic(graph)
    for name, role in graph.nodes(data=True):
        wait = scopes.setting(role["scopes"], "wait") if role["depth"] else 0.0
        role["wait"] = (choose(name) if choose else 0.0) if wait == "auto" else wait
        upstream = (graph.nodes[parent]["shift"] for parent in graph.predecessors(name))
        role["shift"] = role["wait"] + max(upstream, default=0.0)

        first = graph.nodes[firsts.setdefault(role["node"], name)]
        apart = (role["shift"] - first["shift"]) / (slot * slots)
        if is_final and abs(apart - round(apart)) > _WHOLE:
            raise InputError(
                f"{role['node']} has one clock for all its streams, but the waits shift it by "
                f"{first['shift']:g} s in {first['stream']} and by {role['shift']:g} s in "
                f"{role['stream']}; make them differ by whole intervals of {slot * slots:g} s, or "
                'use wait = "auto"'
            )
        late = first["shift"] + role["clock_offset"]
        role["delay"] = round(apart)
        role["lead"] = round(late / slot) + role["delay"] * slots
        role["offset"] = late - round(late / slot) * slot
        role["phase"] = first["shift"] - round(first["shift"] / slot) * slot
