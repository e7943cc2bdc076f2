"""Talks to a reachcurve server. Nothing here imports Numba."""

from reachcurve.client.client import Client
from reachcurve.client.errors import ServerError

__all__ = ["Client", "ServerError"]
