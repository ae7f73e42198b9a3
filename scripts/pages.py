"""Markdown tables, and their places in a page: between <!-- table NAME --> and <!-- end -->."""

import re
import sys
from pathlib import Path


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def publish(tables: dict[str, str], page: str | None) -> None:
    """Write the tables into the page or, without one, print them."""
    if page is None:
        print("\n\n".join(f"{name}\n\n{text}" for name, text in tables.items()))
        return
    text = Path(page).read_text(encoding="utf-8")
    for name, table in tables.items():
        start, end = f"<!-- table {name} -->", "<!-- end -->"
        text, count = re.subn(f"{start}.*?{end}", f"{start}\n{table}\n{end}", text, flags=re.S)
        if count != 1:
            sys.exit(f"{page} must have the marker {start} once.")
    Path(page).write_text(text, encoding="utf-8")
