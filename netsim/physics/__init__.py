"""What one molecule adds to a receiver's sample. Each kind of channel is a `Physics`."""

from netsim.physics.base import Medium, Physics, Sites

__all__ = ["Medium", "Physics", "Sites"]
