"""The names of outputs that the user did not name."""

import errno
import os
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import PurePath


class Derived(str):
    """An output's name that icehuff made up.

    The user may not know that a symbolic link has this name, so one is replaced and not followed.
    """


def is_derived_link(name: str) -> bool:
    return isinstance(name, Derived) and os.path.islink(name)


def same_place(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    """Whether two names lead to one file, which need not exist yet."""
    return os.path.realpath(one) == os.path.realpath(other)


def with_suffix(name: str, suffix: str) -> str:
    """The default output beside the file or folder `name`."""
    if name == "-":
        return name
    path = PurePath(name)
    return Derived(f"{os.path.abspath(path) if path.name in ('', '..') else path}{suffix}")


def without_suffix(name: str, suffixes: Mapping[str, str]) -> str:
    """The default output for an input whose suffix matches a key: its value takes its place."""
    if name == "-":
        return name
    stem, suffix = os.path.splitext(name)
    for pattern, replacement in suffixes.items():
        if fnmatchcase(suffix.lower(), pattern):
            # The input `-.gz` names a file, not standard output.
            return Derived((os.path.join(os.curdir, stem) if stem == "-" else stem) + replacement)
    raise OSError(errno.EINVAL, "unknown suffix; name the output with -o, or use -c", name)
