"""The source tree against what docs/dev/architecture.md says of it."""

import re
from collections import Counter


def sources(root, *folders):
    return [path for folder in folders for path in sorted((root / folder).rglob("*.[ch]"))]


def included_folders(path):
    return set(re.findall(r'^#include "(.+)/[^/]+"', path.read_text(), re.MULTILINE))


def test_each_folder_of_lib_includes_only_those_above_it(root):
    order = re.findall(r"^\| `(lib/\w+)` \|", (root / "docs/dev/architecture.md").read_text(), re.MULTILINE)
    assert sorted(order) == sorted(f"lib/{folder.name}" for folder in (root / "lib").iterdir())
    for position, folder in enumerate(order):
        for path in sources(root, folder):
            assert included_folders(path) <= set(order[:position + 1]), path


def test_the_parts_of_the_daemon_know_only_the_journal(root):
    parts = [path for path in sources(root, "daemon") if path.parent.name != "daemon"]
    assert parts
    for path in parts:
        others = {folder for folder in included_folders(path) if folder.startswith("daemon")}
        assert others <= {"daemon/journal", f"daemon/{path.parent.name}"}, path


def test_no_two_types_share_a_name(root):
    names = Counter(name for path in sources(root, "lib", "daemon", "os", "tools")
                    for name in re.findall(r"\b(?:struct|enum) (\w+) \{", path.read_text()))
    assert names and [name for name, count in names.items() if count > 1] == []


def test_the_files_that_the_page_names_exist(root):
    named = re.findall(r"`((?:lib|daemon|tests)/[a-z0-9_/]+\.[ch])`",
                       (root / "docs/dev/architecture.md").read_text())
    assert named and [name for name in named if not (root / name).exists() and "acme" not in name] == []
