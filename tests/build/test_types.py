"""Generic code knows no maker, and each type of device is in every list of the manual."""

import re

import pytest

# These two stand for no maker's product, and the words are everywhere.
CORE_TYPES = {"battery", "j1939"}
MAKERS_OWN = ("lib/devices/", "tools/lib/makers/", "tools/sim/")


def codec_sources(root):
    return "".join(path.read_text() for path in sorted((root / "lib/devices").glob("*.c")))


def types(root):
    """The symbol of each type's codec, by the type's name."""
    found = re.findall(r'^const struct codec (\w+) = \{[^;]*?\.type = "(.+?)"', codec_sources(root), re.MULTILINE)
    assert "adel" in (name for _, name in found)
    return {name: symbol for symbol, name in found}


def test_generic_code_names_no_maker_and_no_type(root):
    makers = {path.stem for path in (root / "tools/lib/makers").glob("*.c")} - {"list"}
    own = {word for name, symbol in types(root).items() if name not in CORE_TYPES for word in (name, symbol)}
    kinds = set(re.findall(r'\.noun = "(.+?)"', codec_sources(root)))
    assert makers and kinds
    faults = []
    for path in sorted(path for folder in ("lib", "daemon", "os", "tools") for path in (root / folder).rglob("*")):
        name = path.relative_to(root).as_posix()
        if not path.is_file() or name.startswith(MAKERS_OWN):
            continue
        for number, line in enumerate(path.read_text().splitlines(), 1):
            # A line of a --help text may have a device that is called "equalizer".
            words = (makers | own | (set() if re.search(r'\\n"[,;]?$', line) else kinds)) - CORE_TYPES
            faults += [f"{name}:{number}: {word}" for word in sorted(words)
                       if word in line.lower() and re.search(rf"(?<![a-z]){re.escape(word)}s?(?![a-z])", line.lower())]
    assert not faults, "move these to lib/devices or tools/lib/makers:\n" + "\n".join(faults)


@pytest.mark.parametrize("page, section, form", [
    ("man/canbatt-devices.7.scd", "", "*{}*"),
    ("man/canbatt-sim.1.scd", "DEVICES", "*{}*"),
    ("docs/signals.md", "", "## `{}`")])
def test_the_manual_has_every_type(root, page, section, form):
    text = (root / page).read_text()
    text = text.split(f"\n# {section}\n")[1].split("\n# ")[0] if section else text
    missing = [form.format(name) for name in types(root) if name != "battery" and form.format(name) not in text]
    cure = "run make docs" if page.startswith("docs") else f"describe it there{section and ', under ' + section}"
    assert not missing, f"{page} lacks {', '.join(missing)}: {cure}"
