"""make install and make uninstall, into a DESTDIR."""

import os
import re

import pytest


@pytest.fixture
def stage(make, tmp_path):
    def run(goal):
        make(goal, f"BUILD={os.environ.get('CANBATT_BUILD', 'build')}", "PREFIX=/opt/coach",
             f"DESTDIR={tmp_path}/a stage")
        return tmp_path / "a stage"
    return run


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def test_everything_goes_under_the_prefix(stage):
    folder = stage("install")
    assert files_in(folder / "opt/coach") >= {
        "sbin/canbattd", "bin/canbatt", "bin/canbatt-sim", "lib/sysusers.d/canbatt.conf",
        "lib/systemd/system/canbattd.service", "lib/systemd/system/canbattd.socket",
        "lib/systemd/system/canbatt-metrics.timer", "lib/systemd/system/canbatt-mqtt.service",
        "lib/systemd/catalog/canbatt.catalog", "share/bash-completion/completions/canbatt",
        "bin/canbatt-mqtt", "share/man/man1/canbatt-mqtt.1",
        "share/man/man1/canbatt.1", "share/man/man1/canbatt-sim.1", "share/man/man8/canbattd.8",
        "share/man/man5/canbatt.yaml.5", "share/man/man7/canbatt-protocol.7",
        "share/doc/canbatt/docs/install.md", "share/doc/canbatt/examples/80-can0.network",
        "share/doc/canbatt/examples/fleet-worst.py", "share/doc/canbatt/examples/fleet-worst.promql"}
    assert {name for name in files_in(folder) if not name.startswith("opt/coach/")} == {
        "etc/canbatt/canbatt.yaml", "etc/canbatt/metrics.env", "etc/canbatt/mqtt.env"}

    for unit in (folder / "opt/coach/lib/systemd/system").glob("*.service"):
        program = re.search(r"^ExecStart=/(\S+)", unit.read_text(), re.MULTILINE)[1]
        assert os.access(folder / program, os.X_OK)


def test_every_relative_link_in_the_installed_manual_leads_somewhere(stage):
    manual = stage("install") / "opt/coach/share/doc/canbatt"
    links = [(page, target) for page in manual.rglob("*.md")
             for target in re.findall(r"\]\((?!\w+:)([^)#]+)", page.read_text())]
    assert (manual / "docs/mqtt.md", "../examples/mqtt.env") in links
    assert [(page.name, target) for page, target in links
            if not (page.parent / target).exists()] == []


def test_an_edited_configuration_is_neither_replaced_nor_removed(stage):
    config = stage("install") / "etc/canbatt/canbatt.yaml"
    config.write_text("devices: {mine: {type: vanner80}}\n")
    stage("install")
    assert files_in(stage("uninstall")) == {"etc/canbatt/canbatt.yaml"}
    assert "mine" in config.read_text()


def test_uninstall_leaves_no_file(stage):
    assert files_in(stage("install"))
    assert files_in(stage("uninstall")) == set()


@pytest.mark.parametrize("goal", ["install", "uninstall"])
def test_nothing_is_left_of_an_earlier_release_and_a_users_page_stays(stage, root, tmp_path, goal):
    prefix, own = tmp_path / "a stage/opt/coach", "share/doc/canbatt/docs/our-fleet.md"
    released = (root / "tests/build/released-files.txt").read_text().splitlines()[1:]
    assert "share/doc/canbatt/docs/faults.md" in released
    for name in (*released, own):
        (prefix / name).parent.mkdir(parents=True, exist_ok=True)
        (prefix / name).write_text("earlier")
    stage(goal)
    assert {name for name in files_in(prefix) if (prefix / name).read_bytes() == b"earlier"} == {own}


def test_a_template_shares_no_file_or_unit_with_the_plain_unit(stage):
    units = stage("install") / "opt/coach/lib/systemd/system"
    shared = {"User=canbatt", "Group=canbatt", "chown canbatt-record:canbatt", "/run/canbatt/",
              "/etc/canbatt/", "/opt/coach/sbin/canbattd", "/opt/coach/bin/canbatt"}
    for plain in (path for path in units.iterdir() if "@" not in path.name):
        text = (units / f"{plain.stem}@{plain.suffix}").read_text()
        assert ("\nEnvironment=CANBATT_INSTANCE=%i\n" in text) == (plain.suffix == ".service")
        assert not re.search(r"^EnvironmentFile=(?!.*@%i\.env$)", text, re.MULTILINE)
        text = re.sub(r"(?m)^(#|Description=|Documentation=).*", "", text)
        for name in shared:
            text = text.replace(name, "")
        assert re.findall(r"canbatt[\w-]*+(?!@%i)\S*", text) == [], plain.name


def test_the_package_restarts_and_stops_every_unit(root):
    restarted, stopped = ((root / f"debian/canbatt.{name}").read_text()
                          for name in ("postinst", "prerm"))
    for kind in ("service", "socket", "timer"):
        for unit in (root / "systemd").glob(f"*.{kind}"):
            assert unit.name in stopped and (unit.name in restarted) == (kind == "service")
