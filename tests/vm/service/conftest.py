"""A guest that boots with the tree of `make install` in place and the socket enabled."""

import pytest

from guest import run, unit_property


@pytest.fixture(scope="session", autouse=True)
def boot():
    """What the first script after the boot met."""
    seen = {"before": unit_property("canbattd", "ActiveState"),
            "status": run("canbatt --json status"),
            "after": unit_property("canbattd", "ActiveState")}
    run("systemctl stop canbattd")
    return seen


@pytest.fixture
def report(capsys):
    """Shows a measurement beside the test's name."""
    def show(text):
        with capsys.disabled():
            print(f"({text}) ", end="")
    return show
