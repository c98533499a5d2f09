"""The manual's pages, and the code in them."""

import re

from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def page(name):
    (path,) = (path for path in PAGES if path.name == name)
    return path.read_text(encoding="utf-8")


def all_blocks(text):
    """As pairs of the language and the code."""
    return re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL)


def blocks(name, language):
    found = [code for kind, code in all_blocks(page(name)) if kind == language]
    assert found
    return found
