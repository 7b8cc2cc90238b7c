"""Warnings about keys that are given but have no effect.

A sweep is judged as a whole, so a key is not reported if it acts at any point. For example, a
threshold is needed in a comparison of protocols even if one of them does not use it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

from netsim.errors import listed
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.scenario import assumptions, dotted, scopes
from netsim.scenario.channels import CHANNELS
from netsim.scenario.declaration import KeyTable
from netsim.scenario.keys import AXES, DEFAULTS, KEYS, Keys
from netsim.signalling import registry

_OF_ROLES = [name for name, key in KEYS.items() if key.per in ("node", "stream")]
_OF_TYPES = ("diffusion", "degradation")
_EFFORT, _LENGTHS = ("seed", "trials", "precision", "max_trials"), ("distance", "hop_length")
# These keys are harmless where they have no effect, unless a sweep varies them.
_ONLY_IF_SWEPT = ("scheme", "toss", "observation", *_EFFORT, *_LENGTHS)
_PLACES = ("position", *AXES)
_BLIND = ("FD", "HD", "FD-AF", "HD-AF")  # These protocols know nothing of the channel.
_PLAN_UNUSED = "no node's rule, threshold, gain, weights or wait depends on what it assumes"
_OVERRIDDEN = "every node that uses it has its own"


class Engine(Protocol):
    """What an engine says of the keys that it takes."""

    fixed_keys: ClassVar[Mapping[str, Any]]
    is_sampled: ClassVar[bool]


class _Use(NamedTuple):
    """One place where a given key applies, and whether it has an effect there."""

    prefix: str  # of the table that gives it
    key: str
    why_idle: str | None  # None if it acts there


def advice(networks: Sequence[Network], engine_of: Callable[[Network], Engine]) -> Iterator[str]:
    """Yield a warning for each key that has no effect in any of these networks."""
    reasons: dict[tuple[str, str], dict[str | None, None]] = defaultdict(dict)
    swept = _swept([network.given for network in networks])
    for network in networks:
        engine = engine_of(network)
        for prefix, key, reason in (
            *_uses(network, engine, swept),
            *_plan_uses(network, engine, swept),
        ):
            reasons[prefix, key][reason] = None

    places: dict[tuple[str, str | None], list[str]] = defaultdict(list)
    for (prefix, key), found in sorted(reasons.items()):
        if None not in found:
            reason = _OVERRIDDEN if _OVERRIDDEN in found else [*found][-1]
            if prefix:
                places[key, reason].append(prefix.removeprefix("nodes.").rstrip("."))
            else:
                yield f"{key} has no effect, as {reason}; {_remedy(key, reason)}"
    for (key, reason), names in places.items():
        yield f"{key} has no effect at {listed(names, 3)}, as {reason}; remove it there"


def _swept(points: Sequence[Keys]) -> set[str]:
    """Return the keys that differ between the points, of those that are reported only then."""
    swept = {key for key in _ONLY_IF_SWEPT if len({getattr(each, key) for each in points}) > 1}
    if len({str(each.edges) for each in points}) == 1:  # Other graphs need other positions.
        given = [
            {
                (key, name, getattr(node, key))
                for name, node in each.nodes.items()
                for key in _PLACES
            }
            for each in points
        ]
        varied = set.union(*given) - set.intersection(*given)
        swept |= {key for key, _, value in varied if value is not None}
    return swept


def _remedy(key: str, reason: str | None) -> str:
    if reason == _OVERRIDDEN:
        return "change those"
    if key == "clock_offset":
        return "give it to single nodes, under [nodes.NAME]"
    return "do not sweep it" if key in (*_LENGTHS, *_PLACES) else "remove it"


def _uses(network: Network, engine: Engine, swept: set[str]) -> list[_Use]:
    return [*_node_uses(network), *_family_uses(network), *_scenario_uses(network, engine, swept)]


def _plan_uses(network: Network, engine: Engine, swept: set[str]) -> Iterator[_Use]:
    """Yield a use of each assumption, and of each other key that acts in the nodes' plan."""
    if not (plan := network.assumed):
        return
    unused = _if(not _is_plan_used(network), _PLAN_UNUSED)
    uses, held = _uses(plan, engine, swept), assumptions.held(network.given)
    if not unused:
        own = (use for use in uses if held.keys().isdisjoint({use.key, use.prefix + use.key}))
        yield from (use for use in own if not use.why_idle)

    idle = dict(plan.channel.ignored)
    idle |= {key: why for key, why in _idle_if_swept(plan, engine).items() if why}
    idle |= dict.fromkeys(network.channel.fixed_keys, _fixed_by(network))
    if not any(role.threshold in ("optimal", "per-node") for role in plan):
        idle["clock_offset"] = "only a threshold search sees a clock offset"
    for key in network.given.assumed:
        found = [use.why_idle for use in uses if use.prefix + use.key == key]
        everywhere = found[0] if found and all(found) else None
        yield _Use("", f"assumed.{key}", unused or idle.get(dotted.key_of(key)) or everywhere)


def _is_plan_used(network: Network) -> bool:
    """Tell whether any node's rule or setting may depend on the channel that it assumes."""
    return network.is_open or any(
        not registry.is_built_in(role.strategy)
        or registry.label(role.strategy) not in _BLIND
        or role.weights == "matched"
        or scopes.setting(role.scopes, "wait") == "auto"
        for role in network
    )


def _fixed_by(network: Network) -> str:
    return f"it is fixed with {network.channel.description}"


def _node_uses(network: Network) -> Iterator[_Use]:
    """Yield a use of each given per-node key for every role that its table applies to."""
    common = _unused_by_all(network)
    for role in network:
        unused, taken = _unused_by(network, role) | common, set[str]()
        for prefix, table, is_one_node in role.scopes:
            for key in _given(table, prefix):
                if key == "protocol" and not (is_one_node or role.parents):
                    continue  # A protocol for several nodes applies only to receivers.
                reason = unused.get(key, _OVERRIDDEN if key in taken else None)
                option = key.removeprefix("options.")
                if option == key or option in (role.options or {}):
                    yield _Use(prefix, key, reason)
                taken.add(key)


def _given(table: KeyTable, prefix: str) -> Iterator[str]:
    """Yield the per-node keys that a table sets, leaving out top-level keys at their defaults."""
    for key in _OF_ROLES:
        value = vars(table).get(key)
        if key == "options":
            yield from (f"options.{option}" for option in value or ())
        elif value is not None and (prefix or value != DEFAULTS[key]):
            yield key


def _unused_by(network: Network, role: Role) -> dict[str, str]:
    """Return the keys that have no effect on a role, each with the reason.

    Some of them are not in `Role.unused`, because adding them there would change the seeds of runs.
    """
    reasons = {}
    if registry.is_built_in(role.strategy):
        if role.amplifies:
            reasons["fusion"] = "an amplifying relay forwards the total of its branches"
        if role.amplifies and role.gain is not None and not _is_nominal_release_used(network):
            reasons["molecules"] = "an amplifying relay releases its count times its gain"
        if not role.parents and registry.label(role.strategy) not in ("FD", "HD"):
            reasons["protocol"] = "a source sends alike under all built-in protocols"
    return reasons | role.unused()


def _is_nominal_release_used(network: Network) -> bool:
    """Tell whether any receiver's rule may depend on the `molecules` of the senders it hears."""
    return any(
        not (registry.is_built_in(role.strategy) and role.strategy.amplifies)
        or role.threshold == "closed-form"
        or role.weights == "matched"
        for role in network.receivers
    )


def _unused_by_all(network: Network) -> dict[str, str]:
    """Return the keys that have no effect on any role, each with the reason."""
    reasons = _ignored_by_channel(network)
    if _is_one_shift(role.node.clock_offset for role in network):
        reasons["clock_offset"] = "it shifts the clocks of all nodes alike, the sources' too"
    if _is_one_shift(network.schedule.starts.values()):
        reasons["start"] = "all streams start in the same interval"
    return reasons


def _ignored_by_channel(network: Network) -> dict[str, str]:
    """Return the keys that act neither in the real channel nor in the one that nodes assume."""
    planned = network.planned.channel.ignored
    return {key: why for key, why in network.channel.ignored.items() if key in planned}


def _is_one_shift(shifts: Iterable[float]) -> bool:
    """Tell whether all shifts are the same and not 0, so that they only move the origin of time."""
    distinct = set(shifts)
    return len(distinct) == 1 and distinct != {0}


def _scenario_uses(network: Network, engine: Engine, swept: set[str]) -> Iterator[_Use]:
    """Yield a use of each network-wide key that is given or swept, and might have no effect."""
    # A key that only some other channel ignores must be seen to act here.
    elsewhere = (key for kind in CHANNELS for key in kind.ignored if key not in _OF_ROLES)
    ignored, idle = dict.fromkeys(elsewhere) | _ignored(network), _idle_if_swept(network, engine)
    by_channel = _ignored_by_channel(network)
    ignored |= {key: why for key, why in by_channel.items() if key not in _OF_ROLES}
    given = {key for key in ignored if getattr(network.given, key) != DEFAULTS[key]}
    for table in network.given.molecule_types.values():
        given |= {key for key, value in table if value is not None} & by_channel.keys()
    for key in given | swept:
        yield _Use("", key, ignored.get(key) or (idle.get(key) if key in swept else None))


def _ignored(network: Network) -> dict[str, str | None]:
    """Map each key that a network might ignore to the reason if this one does, or else to None."""
    given = network.given
    uses_prior = network.is_open or not all(
        registry.is_built_in(role.strategy) and role.strategy.uses_threshold for role in network
    )
    # Under other tables than on/off keying, a budget is shared out by the symbols' priors.
    uses_prior |= bool(given.molecule_budget) and not network.alphabet.is_on_off
    emit_their_own = all(role.own("emits") for role in network if role.children)
    reasons = {
        "toss": _if(network.scenario.toss is None, "only the analytic engine tosses a coin"),
        "p1": _if(given.message and not uses_prior, "the message and the thresholds are given"),
        "scheme": _if(emit_their_own, "every sender has its own emits"),
    }
    for key in _OF_TYPES:
        is_overridden = all(
            _has_own(network, name, key) or _has_own(network, family, key)
            for name, family in network.channel.families.items()
        )
        reasons[key] = _if(is_overridden, "every molecule type has its own")
    return reasons


def _family_uses(network: Network) -> Iterator[_Use]:
    """Yield a use of each key in the table of a family, such as A1, for each type in the family."""
    for name, family in network.channel.families.items():
        for key in _OF_TYPES:
            if _has_own(network, family, key):
                is_overridden = name != family and _has_own(network, name, key)
                reason = _if(is_overridden, "every type of the family has its own")
                yield _Use(f"molecule_types.{family}.", key, reason)


def _has_own(network: Network, molecule_type: str, key: str) -> bool:
    return getattr(network.given.molecule_types.get(molecule_type), key, None) is not None


def _idle_if_swept(network: Network, engine: Engine) -> dict[str, str | None]:
    """Map keys that are reported only when swept to the reason why they have no effect, if any."""
    name = network.given.engine
    alone = _if(sum(bool(role.children) for role in network) == 1, "there is only one sender")
    no_trials = _if(not engine.is_sampled, f"the {name} engine runs no trials")
    table = _if(not network.channel.depends_on_positions, "one pulse serves for any length")
    are_placed = all(
        role.own("position") or role.own("x") is not None for role in network.receivers
    )
    placed = _if(are_placed, "the nodes have positions of their own")
    return {
        **dict.fromkeys(("scheme", "toss"), alone),
        **dict.fromkeys(engine.fixed_keys, f"the {name} engine sets it itself"),
        **dict.fromkeys(network.channel.fixed_keys, _fixed_by(network)),
        **dict.fromkeys(_EFFORT, no_trials),
        **dict.fromkeys(_LENGTHS, table or placed),
        **dict.fromkeys(_PLACES, table),
    }


def _if(condition: object, reason: str) -> str | None:
    return reason if condition else None
