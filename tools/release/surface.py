"""The public surface of whichever icehuff is imported, as plain data.

The same functions describe a release and today's code, and `broken` compares the two. So they reach
icehuff by its public names, but for the wire protocol, which has none.
"""

import inspect
import json
import pkgutil
import re
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum
from types import FunctionType
from typing import Any

import click
from amaranth import Shape
from amaranth.lib import data, wiring
from click.testing import CliRunner

from icehuff import hdl, host
from icehuff.hdl.engines import bench, jpeg, mp3, siding
from icehuff.hdl.jpeg.bands import GAP
from icehuff.hdl.link import protocol
from icehuff.host.cli import cli

Facts = dict[str, Any]

# For the attributes that only an instance has.
_ARGUMENTS = {"Codec": (), "Stats": (), "CodeTable": ([1, 1],), "DataError": ("cause",)}
_UNDOCUMENTED = {
    "Run": {"ports", "__eq__"},
    "Transfers": {"shape"},
    "Spram": {"get_single_port_ram"},
}
_SPECIAL = {"__enter__", "__exit__", "__eq__", "__getitem__", "__len__"}

# How a fact may change and break nobody, by its key. None stands for no limit.
_WIDENS = {
    "needs": lambda old, new: set(new) <= set(old),
    "takes": lambda old, new: new is None or (old is not None and set(old) <= set(new)),
    "at least": lambda old, new: new is None or (old is not None and new <= old),
    "at most": lambda old, new: new is None or (old is not None and new >= old),
    "is a": lambda old, new: set(old) <= set(new),
}


def broken(old: Any, new: Any, path: str = "") -> Iterator[str]:
    """A line for each of the facts `old` that `new` has taken away. It may add others."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        if old != new:
            yield f"{path} was {old!r}, and is {new!r}"
        return
    for key, fact in old.items():
        if key not in new:
            yield f"{path}/{key} is gone"
        elif key not in _WIDENS or not _WIDENS[key](fact, new[key]):
            yield from broken(fact, new[key], f"{path}/{key}")


def run(*arguments: object, input: bytes | None = None) -> bytes:
    """What a command writes to standard output."""
    line = list(map(str, arguments))
    result = CliRunner().invoke(cli, line, input, {"ICEHUFF_PORT": None}, catch_exceptions=False)
    if result.exit_code:
        raise RuntimeError(f"icehuff {' '.join(line)}: {result.stderr}")
    return result.stdout_bytes


def name(dotted: str) -> Facts:
    """A public name, such as `icehuff.host:Codec`."""
    thing = pkgutil.resolve_name(dotted)
    if not inspect.isclass(thing):
        return _parameters(thing)
    if issubclass(thing, Enum):
        return {"bits": Shape.cast(thing).width, "values": _values(thing)}
    facts: Facts = {"is a": [base.__name__ for base in thing.__mro__[1:-1] if _is_public(base)]}
    if inspect.isfunction(thing.__init__):
        facts |= _parameters(thing)
    if issubclass(thing, wiring.Component):
        return facts
    arguments = _ARGUMENTS.get(thing.__name__)
    return facts | {"members": members(thing if arguments is None else thing(*arguments))}


def _is_public(base: type) -> bool:
    return base.__module__ == "builtins" or base in (wiring.Component, host.IcehuffError)


def _values(enum: type[Enum]) -> Facts:
    return {key: member.value for key, member in enum.__members__.items()}


def _parameters(function: Any) -> Facts:
    described, needs = {}, []
    for position, (key, one) in enumerate(inspect.signature(function).parameters.items()):
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            described["*" if one.kind is one.VAR_POSITIONAL else "**"] = {}
            continue
        facts = described[key] = {}
        if one.kind is not one.KEYWORD_ONLY:
            facts["position"] = position
        if one.kind is not one.POSITIONAL_ONLY:
            facts["by name"] = True
        if one.default is one.empty:
            needs.append(key)
        else:
            facts["default"] = repr(one.default)
    return {"parameters": described, "needs": needs}


def members(thing: Any) -> Facts:
    """The methods and attributes that icehuff gives a class or an instance."""
    kind = thing if inspect.isclass(thing) else type(thing)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("icehuff.")]
    keys = {key for holder in (thing, *ours) for key in getattr(holder, "__dict__", ())}
    keys -= _UNDOCUMENTED.get(kind.__name__, set())
    facts: Facts = {key: {} for key in sorted(keys) if key in _SPECIAL or key[0] != "_"}
    for key in facts.keys() - _SPECIAL:
        if isinstance(
            inspect.getattr_static(thing, key), FunctionType | classmethod | staticmethod
        ):
            facts[key] = _parameters(getattr(thing, key))
    for position, field in enumerate(getattr(thing, "_fields", ())):
        facts[field] = {"position": position}
    return facts


def core(line: str) -> Facts:
    """The members of a core such as `Encoder {"lanes": 4}`, and the bits of each payload."""
    kind, _, parameters = line.partition(" ")
    design = getattr(hdl, kind)(**json.loads(parameters or "{}"))
    described, inputs = {}, []
    for path, member, _ in design.signature.flatten(design):
        key = ".".join(path)
        described[key] = {"flow": member.flow.name, **_bits(member.shape)}
        if member.flow is wiring.In:
            inputs.append(key)
    return {"members": described, "needs": inputs}


def _bits(shape: Any) -> Facts:
    if not isinstance(shape, data.Layout):
        return {"bits": Shape.cast(shape).width}
    fields = {
        str(key): {"from": field.offset, **_bits(field.shape)} if field.width else {"bits": 0}
        for key, field in shape
    }
    return {"bits": shape.size, "fields": fields}


def command(line: str) -> Facts:
    """The flags and arguments of `icehuff`, or of a command such as `icehuff table`."""
    found: Any = cli
    context = click.Context(cli, **cli.context_settings)
    for word in line.split()[1:]:
        found = found.get_command(context, word)
        if found is None:
            return {}
        context = click.Context(found, context)
    facts: Facts = {"needs": []}
    arguments = [one for one in found.params if isinstance(one, click.Argument)]
    for one in found.get_params(context):
        keys = [f"argument {arguments.index(one) + 1}"] if one in arguments else one.opts
        facts |= dict.fromkeys([*keys, *one.secondary_opts], _flag(one.to_info_dict()))
        facts["needs"] += keys[-1:] * one.required
    return facts


def _flag(info: Facts) -> Facts:
    if info.get("is_flag") or info.get("count"):
        return {"value": False}
    kind = info["type"]
    value = {
        "takes": kind.get("choices") and list(map(str, kind["choices"])),
        "at least": kind.get("min"),
        "at most": kind.get("max"),
    }
    times = {"at most": None if info["multiple"] or info["nargs"] < 0 else 1}
    given = {key: info[key] for key in ("default", "envvar") if info[key]}
    return {"value": value, "times": times, **given}


def export(line: str) -> Facts:
    """The module that `icehuff export LINE` writes: its ports, and where each field lies."""
    verilog = run("export", *line.split(), "-o", "-").decode()
    module = "icehuff_" + line.split()[0].replace("-", "_")
    found = re.search(rf"(?ms)^module {module}\s*\(.*?\);(.*?)^endmodule", verilog)
    if not found:
        return {}
    declared = re.findall(r"(?m)^\s*(input|output) (?:wire |reg )?(\[\d+:0\] )?(\w+);", found[1])
    ports = {port: f"{direction} {bits}".strip() for direction, bits, port in sorted(declared)}
    noted = re.findall(r"(?m)^//\s+(\w+)(\[\d+:\d+\]): (\w+)", verilog)
    return {
        "ports": ports,
        "fields": {f"{port} {field}": bits for port, bits, field in noted},
        "needs": [port for port in ports if "input" in ports[port]],
    }


def keys(document: Any) -> Any:
    """The keys of a JSON document, with the type of each value. A null has none."""
    if isinstance(document, list):
        return {"[]": keys(document[0])} if document else {}
    if isinstance(document, dict):
        return {key: keys(value) for key, value in document.items()}
    return {} if document is None else {"string" if isinstance(document, str) else "number": True}


def wire() -> Facts:
    """The numbers that a flashed board has built in."""
    info = protocol.Info(
        "board", "image", "0123abcd", 30_000_000, 32, 512, {*protocol.Job} & {4, 14}
    )
    numbers = {
        protocol: "VERSION ESCAPE LAST_LENGTH SYNC SEQUENCE_BITS CHECKSUM_BYTES COUNTER_BYTES "
        "MORE_JOBS POSITION_BYTES CODE_BYTES TARGET_BYTES WALK_BITS",
        jpeg: "COUNT_BYTES",
        siding: "SIDING_ITEMS ROOM_UNIT",
        bench: "USE_DECODER TABLE_BYTES POLYNOMIAL CHECKSUM_START UNIT_BITS",
    }
    marks = (protocol.Job, protocol.Mark, protocol.Tag, jpeg.JpegMark, mp3.Mp3Mark)
    headers = {"host header": protocol.HOST_HEADER, "board header": protocol.BOARD_HEADER}
    facts = {key: int(getattr(home, key)) for home in numbers for key in numbers[home].split()}
    facts |= {kind.__name__: _values(kind) for kind in marks}
    facts |= {key: _bits(data.StructLayout(fields)) for key, fields in headers.items()}
    facts["board header"]["fields"].pop("spare", None)
    return facts | {
        "slots": {"at most": protocol.MAX_SLOTS},
        "slot bytes": {"at most": protocol.MAX_SLOT_BYTES},
        "counters": {counter: place for place, counter in enumerate(protocol.COUNTERS)},
        "walking entries": list(protocol.WALK_ENTRIES),
        "kind of scan": _bits(jpeg.SCAN_KIND),
        "gap": _bits(GAP),
        "mp3 code": _bits(mp3.CODE),
        "mp3 regions": _bits(mp3.PLAN),
        "bench report": _bits(bench.REPORT),
        "checksum of 123456789": protocol.checksum(b"123456789").hex(),
        "description": info.pack().hex(),
        "description with more jobs": replace(info, jobs={*protocol.Job} & {4, 0x31}).pack().hex(),
    }
