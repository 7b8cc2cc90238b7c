"""Networks are pickled for workers, which verify that they have the caller's strategies.

Pickle records only the name of a class, and the worker imports it without any changes that the
caller has made to the class or its module. A full copy is therefore sent as well. The worker uses
whichever of the two has the same fingerprint and behaviour as the caller's class.
"""

import io
import pickle
import secrets
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import lru_cache
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from netsim.campaign import fingerprint
from netsim.campaign.fingerprint import GLOBAL_RANDOM, Fingerprint
from netsim.network.network import Network
from netsim.version import __version__

_LOCK = threading.Lock()


class NotPortableError(Exception):
    """A strategy cannot run on the workers exactly as it would in the calling process."""


class StrategyBundle(NamedTuple):
    """The user's strategies in a network, with the digests by which a worker verifies them."""

    pickles: tuple[bytes, ...]  # of the first network with them: by name, then as a full copy
    digests: tuple[str, ...]
    behaviour: str | None
    version: str  # netsim's
    tag: str  # random, so that a worker verifies the strategies again in each run


def bundle_of(network: Network) -> StrategyBundle:
    """Bundle the user's strategies in a network as they are now, or raise `NotPortableError`."""
    strategies = fingerprint.custom_strategies(network)
    if not strategies:
        return StrategyBundle((), (), None, __version__, "")
    behaviour = fingerprint.of_behaviour(network)
    if behaviour != fingerprint.of_behaviour(network):
        raise NotPortableError(
            "it answers the same trials differently each time; keep its state on self, and draw "
            "random numbers from self.node.rng"
        )
    fingerprints = [Fingerprint(strategy) for strategy in strategies]
    try:
        if errors := [error for each in fingerprints for error in each.unreadable]:
            raise errors[0]
        pickles = [dumps(network)]
    except Exception as error:
        raise NotPortableError(
            f"it cannot be sent ({error}); create that object inside its __init__"
        ) from None
    names = {name for each in fingerprints for name in each.modules} - {"__main__"}
    if modules := [sys.modules[name] for name in sorted(names & sys.modules.keys())]:
        with suppress(Exception):
            pickles.append(dumps(network, copied=modules))
    digests = tuple(each.digest for each in fingerprints)
    return StrategyBundle(tuple(pickles), digests, behaviour, __version__, secrets.token_hex(8))


def packed(network: Network) -> bytes:
    """Pickle a network without the user's strategies, which are sent in its bundle."""
    return dumps(network, fingerprint.custom_strategies(network))


@lru_cache(maxsize=1)
def unpacked(data: bytes, bundle: StrategyBundle) -> Network:
    """Unpickle a network on a worker, with the strategies from its bundle.

    The result is cached, since the next batch is usually of the same network and reuses its
    responses.
    """
    with _LOCK:
        network: Network = loads(data, _verified_strategies(bundle))
    return network


def dumps(value: Any, left_out: Sequence[Any] = (), copied: Sequence[ModuleType] = ()) -> bytes:
    """Pickle a value with cloudpickle.

    The objects in `left_out` are replaced by references, and must be passed to `loads`. Whatever
    the `copied` modules define is pickled by value, and not by name.
    """
    places = {id(item): place for place, item in enumerate([GLOBAL_RANDOM, *left_out])}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, item: Any) -> int | None:
            return places.get(id(item))

    with _LOCK, ExitStack() as cleanup:
        for module in copied:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                cleanup.callback(cloudpickle.unregister_pickle_by_value, module)
        Pickler(file := io.BytesIO()).dump(value)
    return file.getvalue()


def loads(data: bytes, left_out: Sequence[Any] = ()) -> Any:
    """Unpickle what `dumps` wrote, given the objects that it left out."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return [GLOBAL_RANDOM, *left_out][place]

        def find_class(self, module: str, name: str) -> Any:
            found = super().find_class(module, name)
            if module.startswith("cloudpickle") and name.startswith("_make_skeleton"):
                # Drop the tracking id, with which cloudpickle would overwrite a class in use.
                return lambda *given: found(*given[:-2], None, given[-1])
            return found

    return Unpickler(io.BytesIO(data)).load()


@lru_cache(maxsize=16)
def _verified_strategies(bundle: StrategyBundle) -> Sequence[type]:
    """Return the first version of a bundle's strategies that matches the caller's digests."""
    if bundle.version != __version__:
        raise NotPortableError("a worker has another version of netsim; install the same on all")
    if not bundle.pickles:
        return []
    for data in bundle.pickles:
        try:
            network = loads(data)
            strategies = fingerprint.custom_strategies(network)
            if tuple(Fingerprint(strategy).digest for strategy in strategies) != bundle.digests:
                reason = (
                    "a worker has other code or values for it; use the same Python and packages "
                    "there, and import your modules at the top of the file, with their settings "
                    "written in them"
                )
            elif fingerprint.of_behaviour(network) != bundle.behaviour:
                reason = (
                    "it answers differently on a worker; read files, environment variables and "
                    "settings of libraries beforehand, into attributes of the class"
                )
            else:
                return strategies
        except Exception as error:
            reason = f"a worker cannot load it ({error!r}); install what it needs there"
    raise NotPortableError(reason)
