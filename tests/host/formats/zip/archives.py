"""Archives that `zipfile` writes, and the files that come out of them."""

import io
import shutil
import warnings
from zipfile import ZIP_DEFLATED, ZipFile

import pytest

needs_info_zip = pytest.mark.skipif(
    not (shutil.which("zip") and shutil.which("unzip")), reason="needs zip and unzip"
)


def archive(members, method=ZIP_DEFLATED):
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"), ZipFile(file, "w", method) as writer:
        for name, data in members.items() if isinstance(members, dict) else members:
            writer.writestr(name, data)
    return file.getvalue()


def tree(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
