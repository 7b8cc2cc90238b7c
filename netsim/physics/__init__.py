"""How molecules get from senders into receivers' samples. Each kind of channel is a `Physics`."""

from netsim.physics.base import Medium, Physics, Sites

__all__ = ["Medium", "Physics", "Sites"]
