"""Markdown with generated parts, each between the lines `<!-- name -->` and `<!-- end -->`."""

import re
from collections.abc import Sequence


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """A table whose first ``labels`` columns are words, and the others numbers."""
    rule = ["---"] * labels + ["---:"] * (len(header) - labels)
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def with_part(page: str, name: str, text: str) -> str:
    """``page`` with ``text`` as its part ``name``."""
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    page, found = pattern.subn(lambda match: f"{match[1]}\n{text}\n\n{match[2]}", page)
    if found != 1:
        raise ValueError(f"the page has {found} parts named {name}")
    return page
