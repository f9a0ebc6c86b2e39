"""The link client: sessions and jobs, over a serial port or the virtual board."""

from .client import Counters, Exchange, Link, Reply, image_for
from .ports import open_port

__all__ = ["Counters", "Exchange", "Link", "Reply", "image_for", "open_port"]
