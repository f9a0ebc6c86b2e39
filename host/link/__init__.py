"""The link client: sessions and jobs, over a serial port or the virtual board."""

from .client import Counters, Exchange, Link, Reply
from .ports import open_port

__all__ = ["Counters", "Exchange", "Link", "Reply", "open_port"]
