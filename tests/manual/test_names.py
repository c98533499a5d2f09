"""Every link, key, flag and field that the manual names is there."""

import re
import tomllib

import pytest
import typer
from pages import PAGES, all_blocks, page
from support import ROOT

import hhgopt
from hhgopt.cli.app import app
from hhgopt.config.loader import all_keys
from hhgopt.config.reference import reference_page

KEYS = {*all_keys(), "source.wavelength"}
TABLES = {key.split(".")[0] for key in KEYS}
FLAGS = {
    name: {"--help", *(flag for each in command.params for flag in each.opts)}
    for name, command in typer.main.get_command(app).commands.items()
}
each_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)


def anchors(path):
    headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def dotted(tables, prefix=""):
    for key, value in tables.items():
        yield prefix + key
        for inner in value if isinstance(value, list) else [value]:
            yield from dotted(inner, f"{prefix}{key}.") if isinstance(inner, dict) else ()


def test_the_config_reference_is_current():
    assert page("config.md") == reference_page(), "run `make docs`"


def test_the_index_shows_every_page():
    listed = {ROOT / "docs" / link for link in re.findall(r"\]\((.*?)\)", page("index.md"))}
    assert listed | {ROOT / "README.md", ROOT / "docs/index.md"} == set(PAGES)


def test_every_public_name_and_json_field_is_documented(finished):
    for name in set(hhgopt.__all__) - {"__version__"}:
        assert getattr(hhgopt, name)
        assert f"`{name}" in page("python.md")
    assert [name for name in finished.summary if f"`{name}`" not in page("summary.md")] == []


@each_page
def test_links_and_files_exist(path):
    text = path.read_text(encoding="utf-8")
    for link, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        assert (target := path.parent / link if link else path).exists()
        assert not anchor or anchor in anchors(target), (link, anchor)
    files = re.findall(r"`([\w/]+/\w+\.py)`", text) + re.findall(r"configs/[\w-]+\.\w+", text)
    files += [
        f"benchmarks/{m.replace('.', '/')}.py" for m in re.findall(r"-m benchmarks\.([\w.]+)", text)
    ]
    assert [f for f in files if not ((ROOT / f).exists() or (ROOT / "hhgopt" / f).exists())] == []


@each_page
def test_config_keys_exist(path):
    text = path.read_text(encoding="utf-8")
    named = re.findall(r"(?:`|--set \"?|--over )([a-z]+(?:\.[a-z_0-9]+)+)\b(?![-(])", text)
    keys = {
        re.sub(r"\.\d+", "", key)
        for key in named
        if key.split(".")[0] in TABLES and not key.endswith((".toml", ".png"))
    }
    keys |= set(re.findall(r"`\[\[?([a-z.]+)\]\]?`", text))
    for kind, code in all_blocks(text):
        keys |= set(dotted(tomllib.loads(code))) if kind == "toml" else set()
    for table in re.findall(r"(?s)Write in `\[target\]` \|(.*?)\n\n", text):
        for line in re.findall(r"`(\w+ = .*?)`", table):
            keys |= set(dotted({"target": tomllib.loads(line)}))
    assert keys - KEYS == set()


@each_page
def test_commands_and_flags_exist(path):
    text = path.read_text(encoding="utf-8")
    lines = re.findall(r"`(hhgopt [^`]*)`", text)
    lines += [code for kind, code in all_blocks(text) if kind == "sh"]
    for command, rest in re.findall(r"hhgopt ([a-z]+)(.*)", "\n".join(lines)):
        assert set(re.findall(r"(?<= )--?[a-z-]+", rest)) <= FLAGS[command]
    assert set(re.findall(r"`(--[a-z-]+)", text)) <= set().union(*FLAGS.values())
