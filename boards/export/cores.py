"""The cores that can be exported: every component among the public names of ``icehuff.hdl``."""

import inspect
import re
from typing import Any

from amaranth.lib import wiring

from icehuff import hdl

# By the name that the command takes: `WideDecoder` is `wide-decoder`.
CORES: dict[str, Any] = {
    re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", name).lower(): public
    for name in hdl.__all__
    if inspect.isclass(public := getattr(hdl, name)) and issubclass(public, wiring.Component)
}


def defaults(core: str) -> dict[str, Any]:
    """The parameters that ``core`` takes, with their default values."""
    parameters = inspect.signature(CORES[core]).parameters
    return {name: parameter.default for name, parameter in parameters.items()}


def flag(parameter: str) -> str:
    """The option of ``icehuff export`` that sets ``parameter``."""
    return "--" + parameter.replace("_", "-")
