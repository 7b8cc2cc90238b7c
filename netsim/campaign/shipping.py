"""Networks packed for a worker, which proves that it has the caller's strategies before it runs.

Pickle names a class and leaves the worker to import it, without what the caller has since done
to it or to its module. So a copy goes along too, and the worker takes whichever reads and behaves
as the caller's does.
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
from netsim.campaign.fingerprint import GLOBAL_RANDOM, Reading
from netsim.network.network import Network
from netsim.version import __version__

_ONE_AT_A_TIME = threading.Lock()


class CannotTravelError(Exception):
    """Why workers would not run what the caller would."""


class Parcel(NamedTuple):
    """A network's own strategies as they are now, and what to know them by."""

    packings: tuple[bytes, ...]  # of the network that first had them
    digests: tuple[str, ...]
    behaviour: str | None
    version: str  # netsim's
    tag: str  # so that no worker relies on what it checked in an earlier run


def parcel_of(network: Network) -> Parcel:
    strategies = fingerprint.custom_strategies(network)
    if not strategies:
        return Parcel((), (), None, __version__, "")
    behaviour = fingerprint.of_behaviour(network)
    if behaviour != fingerprint.of_behaviour(network):
        raise CannotTravelError(
            "it answers the same trials differently each time; keep its state on self, and draw "
            "random numbers from self.node.rng"
        )
    readings = [Reading(strategy) for strategy in strategies]
    try:
        if errors := [error for reading in readings for error in reading.unreadable]:
            raise errors[0]
        packings = [dumps(network)]
    except Exception as error:
        raise CannotTravelError(
            f"it cannot be sent ({error}); create that object inside its __init__"
        ) from None
    names = {name for reading in readings for name in reading.modules} - {"__main__"}
    if modules := [sys.modules[name] for name in sorted(names & sys.modules.keys())]:
        with suppress(Exception):
            packings.append(dumps(network, copied=modules))
    digests = tuple(reading.digest for reading in readings)
    return Parcel(tuple(packings), digests, behaviour, __version__, secrets.token_hex(8))


def packed(network: Network) -> bytes:
    """Without its own strategies, which its parcel has."""
    return dumps(network, fingerprint.custom_strategies(network))


@lru_cache(maxsize=1)
def unpacked(data: bytes, parcel: Parcel) -> Network:
    """Kept, because the next batch is usually of the same network and can reuse its responses."""
    with _ONE_AT_A_TIME:
        network: Network = loads(data, _opened(parcel))
    return network


def dumps(value: Any, left_out: Sequence[Any] = (), copied: Sequence[ModuleType] = ()) -> bytes:
    """`loads` must be given what is `left_out`. What the `copied` modules define goes whole."""
    places = {id(item): place for place, item in enumerate([GLOBAL_RANDOM, *left_out])}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, item: Any) -> int | None:
            return places.get(id(item))

    with _ONE_AT_A_TIME, ExitStack() as cleanup:
        for module in copied:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                cleanup.callback(cloudpickle.unregister_pickle_by_value, module)
        Pickler(file := io.BytesIO()).dump(value)
    return file.getvalue()


def loads(data: bytes, left_out: Sequence[Any] = ()) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return [GLOBAL_RANDOM, *left_out][place]

        def find_class(self, module: str, name: str) -> Any:
            found = super().find_class(module, name)
            if module.startswith("cloudpickle") and name.startswith("_make_skeleton"):
                # Without its tag. With it, cloudpickle would overwrite a class that is in use.
                return lambda *given: found(*given[:-2], None, given[-1])
            return found

    return Unpickler(io.BytesIO(data)).load()


@lru_cache(maxsize=16)
def _opened(parcel: Parcel) -> Sequence[type]:
    if parcel.version != __version__:
        raise CannotTravelError("a worker has another version of netsim; install the same on all")
    if not parcel.packings:
        return []
    for packing in parcel.packings:
        try:
            network = loads(packing)
            strategies = fingerprint.custom_strategies(network)
            if tuple(Reading(strategy).digest for strategy in strategies) != parcel.digests:
                reason = (
                    "a worker has other code or values for it; use the same Python and packages "
                    "there, and import your modules at the top of the file, with their settings "
                    "written in them"
                )
            elif fingerprint.of_behaviour(network) != parcel.behaviour:
                reason = (
                    "it answers differently on a worker; read files, environment variables and "
                    "settings of libraries beforehand, into attributes of the class"
                )
            else:
                return strategies
        except Exception as error:
            reason = f"a worker cannot load it ({error!r}); install what it needs there"
    raise CannotTravelError(reason)
