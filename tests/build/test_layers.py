"""The source tree against what docs/dev/architecture.md says of it."""

import os
import re
import shutil
from collections import Counter, defaultdict
from pathlib import Path

import pytest

TOPS = ("lib", "os", "daemon", "tools", "mk")
CLIENT = Path("tools/canbatt")


@pytest.fixture
def page(root):
    return (root / "docs/dev/architecture.md").read_text()


@pytest.fixture
def table(page):
    """The folders of the table, from the top."""
    section = page.split("\n## Folders\n")[1].split("\n## ")[0]
    return [Path(name) for name in re.findall(r"^\| `(\S+)` \|", section, re.MULTILINE)]


@pytest.fixture
def sources(root):
    """The text of each source file, by its path from the root."""
    return {path.relative_to(root): path.read_text() for top in TOPS for path in sorted((root / top).rglob("*"))
            if path.suffix in {".c", ".h", ".bash"}}


@pytest.fixture
def includes(sources):
    """Each #include of a file of ours, as a pair of paths."""
    pairs = [(path, Path(name)) for path, text in sources.items()
             for bracket, name in re.findall(r'^\s*#\s*include\s*(["<])(.+?)[">]', text, re.MULTILINE)
             if bracket == '"' or Path(name) in sources]
    assert pairs
    assert [pair for pair in pairs if pair[1] not in sources] == [], "name a header by its path from the root"
    return pairs


def row_of(path):
    """The folders of the client's commands share its row."""
    return CLIENT if path.parent.parent == CLIENT else path.parent


def circles(pairs):
    """Returns each group of names that all lead to each other."""
    leads_to = defaultdict(set)
    for start, end in pairs:
        if start != end:
            leads_to[start].add(end)

    def reached_from(start):
        reached, front = set(), {start}
        while front:
            front = {end for name in front for end in leads_to.get(name, ())} - reached
            reached |= front
        return reached

    reach = {name: reached_from(name) for name in leads_to}
    groups = {tuple(sorted(str(other) for other in reach[name] if name in reach.get(other, ()))) for name in reach}
    return sorted(groups - {()})


def test_the_table_has_each_folder_once(table, sources):
    assert sorted(table) == sorted({row_of(path) for path in sources})


def test_each_folder_includes_only_those_above_it(table, includes):
    assert [(path, header) for path, header in includes
            if table.index(row_of(header)) > table.index(row_of(path))] == []


def test_the_parts_of_the_daemon_know_only_the_journal(includes):
    within = [(path, header) for path, header in includes
              if path.parts[0] == header.parts[0] == "daemon" and path.parent != Path("daemon")]
    assert within
    assert [(path, header) for path, header in within
            if header.parent not in {Path("daemon/journal"), path.parent}] == []


def test_no_program_includes_another(includes):
    programs = {CLIENT, Path("tools/mqtt"), Path("tools/sim")}
    assert [(path, header) for path, header in includes if row_of(path) != row_of(header)
            and (row_of(header) in programs or header.parts[0] == "daemon" != path.parts[0])] == []


def test_the_simulator_includes_no_codec(includes):
    """Only the world, which picks each device's model, may know the list of types."""
    assert {(str(path), str(header)) for path, header in includes if path.parent == Path("tools/sim")
            and header.parent == Path("lib/devices")} <= {("tools/sim/world.c", "lib/devices/catalog.h")}


def test_a_circle_of_any_length_is_found():
    assert circles(["aa", "ab", "bc", "ac"]) == []
    assert circles(["ab", "ba", "bc", "cd", "de", "ec", "ef"]) == [("a", "b"), ("c", "d", "e")]


def test_no_files_include_each_other(includes):
    assert circles((path.with_suffix(""), header.with_suffix("")) for path, header in includes) == []


def test_no_folders_include_each_other(includes):
    assert circles((path.parent, header.parent) for path, header in includes) == []


def test_the_daemon_links_all_of_lib_and_nothing_of_tools(root, sources, make, tmp_path):
    built = Path(os.environ.get("CANBATT_BUILD", "build"))
    make(f"BUILD={built}", built / "canbattd")
    for top in TOPS:
        if (root / built / top).exists():
            shutil.copytree(root / built / top, tmp_path / top)
    # Traced twice, the linker names each member that it takes from an archive: that of a thin one, by its path.
    trace = make(f"BUILD={tmp_path}", "AR=ar --thin", "LDFLAGS=-Wl,--trace,--trace", tmp_path / "canbattd")
    linked = {Path(f"{name}.c") for name in re.findall(rf"{re.escape(str(tmp_path))}/([\w/]+)\.o\b", trace)}

    assert {path for path in sources if path.parts[0] == "lib" and path.suffix == ".c"} - linked == set()
    assert {path for path in linked if path.parts[0] == "tools"} == set()


def test_no_two_types_share_a_name(sources):
    names = Counter(name for path, text in sources.items() if path.parts[0] != "mk"
                    for name in re.findall(r"\b(?:struct|enum) (\w+) \{", text))
    assert names and [name for name, count in names.items() if count > 1] == []


def test_the_files_that_the_page_names_exist(root, page):
    named = re.findall(r"`((?:lib|os|daemon|tools|tests)/[a-z0-9_/]+\.[ch])`", page)
    assert named and [name for name in named if not (root / name).exists() and "acme" not in name] == []
