"""Both ways to install, in a guest that has the package and a built clone but not the checkout."""

import grp
import pwd
import shutil
from pathlib import Path

import pytest

from guest import COACH, CONFIG, SOCKET, attempt, run, unit_property

PACKAGE = Path("/src/canbatt.deb")
STATE = Path("/var/lib/canbatt")
WRITTEN = "equalizer.config.fault_delay"


@pytest.fixture(autouse=True)
def pristine():
    """Removes what the host has installed in /usr, and what an earlier test has left."""
    attempt("systemctl stop canbattd.socket canbattd.service")
    for prefix in ("/usr", "/usr/local"):
        run(f"make -C /src/clone uninstall DESTDIR=/ PREFIX={prefix}")
    attempt("userdel canbatt")
    attempt("groupdel canbatt")
    for folder in (CONFIG.parent, STATE, "/var/lib/systemd/catalog"):
        shutil.rmtree(folder, ignore_errors=True)
    assert shutil.which("canbatt") is None
    assert "canbatt" not in Path("/etc/passwd").read_text() + Path("/etc/group").read_text()


def do_the_main_job(service, simulate):
    assert pwd.getpwnam("canbatt").pw_gid == grp.getgrnam("canbatt").gr_gid
    assert "ok" in run("canbattd --check")
    assert unit_property("canbattd", "ActiveState") == "inactive"
    simulate()
    service.start(COACH)
    service.wait_current("charger.config.bulk_voltage", "equalizer.device.model")
    assert 20 < float(run("canbatt get equalizer.battery_24v.voltage")) < 30
    assert service.ask(f"set {WRITTEN}=30")["result"] == "sent"
    entry = service.journal.wait(CANBATT_RESULT="sent")
    assert "Defined-By: canbatt" in run(f"journalctl -x -n 1 MESSAGE_ID={entry['MESSAGE_ID']}")


def list_as_installed(packages):
    """The guest has the host's files, but not its package database."""
    database = Path("/var/lib/dpkg")
    for folder in ("info", "updates"):
        (database / folder).mkdir(parents=True)
    (database / "info/format").write_text("1\n")
    shutil.copy(packages, database / "status")


def repack_as(version, folder):
    run(f"dpkg-deb --raw-extract {PACKAGE} {folder}/tree")
    run(f"sed -i 's/^Version: .*/Version: {version}/' {folder}/tree/DEBIAN/control")
    run(f"dpkg-deb -Z none --build {folder}/tree {folder}/repacked.deb")
    return folder / "repacked.deb"


def test_the_package_installs_upgrades_and_goes(service, simulate, tmp_path):
    list_as_installed("/src/dpkg-status")
    run(f"dpkg --install {repack_as('0.1', tmp_path)}")
    do_the_main_job(service, simulate)
    run("systemctl enable canbattd")

    edited, pid, inode = CONFIG.read_text(), service.pid(), SOCKET.stat().st_ino
    run(f"dpkg --install {PACKAGE}")
    assert CONFIG.read_text() == edited
    assert service.pid() not in (0, pid) and SOCKET.stat().st_ino == inode
    assert run("systemctl is-enabled canbattd canbattd.socket") == "enabled\nenabled\n"
    service.wait_value(WRITTEN, 30, "written")

    run("dpkg --remove canbatt")
    assert unit_property("canbattd", "ActiveState") == "inactive" and not SOCKET.exists()
    assert CONFIG.read_text() == edited and any(STATE.iterdir())
    run("dpkg --purge canbatt")
    assert not CONFIG.parent.exists() and not STATE.exists()
    assert not list(Path("/etc/systemd/system").rglob("canbatt*"))


def test_a_clone_installs_and_uninstalls(service, simulate):
    run("make -C /src/clone install")
    do_the_main_job(service, simulate)
    run("systemctl enable canbattd")

    edited = CONFIG.read_text()
    run("make -C /src/clone uninstall")
    assert unit_property("canbattd", "LoadState") == "not-found" and not SOCKET.exists()
    assert shutil.which("canbatt") is None and shutil.which("canbattd") is None
    assert not list(Path("/etc/systemd/system").rglob("canbatt*"))
    assert CONFIG.read_text() == edited and any(STATE.iterdir())
