"""Links that are down, absent, unplugged or somebody else's."""

import select
import shutil
import socket
from pathlib import Path

import pytest

from guest import charger_voltage, controller, is_up, link, run, wait_for

VOLTAGE = "charger.battery.voltage"
CLAIM = "18EEFFFB"
RTMGRP_LINK = 1


def unplug():
    Path("/sys/class/net/can0/device/remove").write_text("1")


def plug_in():
    Path("/sys/bus/pci/rescan").write_text("1")


@pytest.fixture
def removable(service):
    yield
    plug_in()


def test_a_link_that_is_up_is_never_touched(service, wire):
    run("ip link set can0 up type can bitrate 500000")
    wire.keep_sending(charger_voltage(13.65))
    wait_for(lambda: link()["operstate"] == "UP")
    before = controller()
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as changes:
        changes.bind((0, RTMGRP_LINK))
        service.start(bus="bitrate: 250000, restart_ms: 100")
        service.wait_value(VOLTAGE, 13.65)
        service.journal.wait("it runs at 500000 bit/s, not 250000")
        run("systemctl reload canbattd")
        run("systemctl stop canbattd")
        assert not select.select([changes], [], [], 0)[0]
    assert is_up() and controller() == before


def test_it_waits_out_a_link_that_is_down(service, wire):
    run("ip link set can0 up type can bitrate 250000")
    wire.keep_sending(charger_voltage(13.65))
    service.start(bus="")
    service.wait_value(VOLTAGE, 13.65)
    service.wait_bus(claim="held")
    with service.connect() as watcher:
        watcher.ask(f"watch {VOLTAGE}")
        run("ip link set can0 down")
        watcher.read_until(event="link", state="down")
        service.wait_value(VOLTAGE, 13.65, "stale")
        assert service.ask("run charger force-boost")["error"] == "bus_down"
        assert "bus.bitrate" in service.bus()["hint"]
        service.journal.wait(CANBATT_INTERFACE="can0", CANBATT_STATE="down")
        assert not is_up()

        wire.frames.clear()
        run("ip link set can0 up")
        watcher.read_until(event="link", state="up")
        watcher.read_until(name=VOLTAGE, quality="ok")
    wait_for(lambda: wire.heard(CLAIM))


def test_with_a_bitrate_it_brings_the_link_up_each_time(service, wire):
    service.start()
    for volts in (12.1, 12.2, 12.3):
        service.wait_bus(state="up", claim="held")
        wire.frames.clear()
        run("ip link set can0 down")
        wait_for(lambda: wire.heard(CLAIM))
        wire.keep_sending(charger_voltage(volts))
        service.wait_value(VOLTAGE, volts)


def test_the_interface_is_absent_at_start(service, wire, removable):
    unplug()
    wire.keep_sending(charger_voltage(13.65))
    service.start()
    assert service.bus()["state"] == "absent"
    plug_in()
    service.wait_value(VOLTAGE, 13.65)
    assert controller()["bittiming"]["bitrate"] == 250000


def test_the_controller_is_unplugged_and_comes_back(service, wire, removable):
    service.start(bus="bitrate: 250000, restart_ms: 100")
    service.wait_bus(claim="held")
    index = link()["ifindex"]
    with service.connect() as watcher:
        watcher.ask(f"watch {VOLTAGE}")
        unplug()
        watcher.read_until(event="link", state="absent")
        plug_in()
        watcher.read_until(event="link", state="up")
        service.wait_bus(claim="held")
        wire.send("18FF0A00#5235C409FFFFFFFF", charger_voltage(12.5))
        assert watcher.read_until(name=VOLTAGE)["value"] == 12.5
    assert service.bus()["rx"] == 1
    assert link()["ifindex"] != index
    assert (controller()["bittiming"]["bitrate"], controller()["restart_ms"]) == (250000, 100)


def test_an_adapter_that_refuses_restart_ms_is_brought_up_anyway(service, wire):
    run("systemctl set-environment LD_PRELOAD=/usr/local/lib/refuse_restart.so")
    try:
        service.start(bus="bitrate: 250000, restart_ms: 100")
    finally:
        run("systemctl unset-environment LD_PRELOAD")
    wire.keep_sending(charger_voltage(13.65))
    service.wait_value(VOLTAGE, 13.65)
    assert service.journal.wait("refuses restart_ms")["PRIORITY"] == "4"
    assert controller()["restart_ms"] == 0


def test_a_bitrate_that_the_controller_cannot_reach_is_refused(service):
    service.start(bus="bitrate: 930000")
    service.wait_bus(state="down")
    assert "cannot set the bitrate 930000" in service.bus()["hint"]
    assert not is_up()
    service.configure()
    run("systemctl reload canbattd")
    service.wait_bus(state="up", bitrate=250000)


def test_a_vcan_is_brought_up_without_complaint(service):
    run("ip link add vcan1 type vcan")
    service.start(bus="bitrate: 250000, restart_ms: 100", interface="vcan1")
    service.wait_bus(state="up", claim="held")
    assert "controller" not in service.bus()
    service.journal.wait("we hold address")
    assert service.journal.entries(_TRANSPORT="stdout") == []
    run("ip link delete vcan1")
    service.wait_bus(state="absent")


def test_an_interface_of_another_kind_is_left_alone(service):
    service.start(interface="lo")
    service.wait_bus(state="down", hint="it is not a CAN interface")


def test_the_networkd_example_sets_the_link_up(service, wire):
    udev = "systemd-udevd.service systemd-udevd-control.socket systemd-udevd-kernel.socket"
    Path("/etc/systemd/network").mkdir(exist_ok=True)
    shutil.copy("/usr/local/share/doc/canbatt/examples/80-can0.network", "/etc/systemd/network")
    wire.keep_sending(charger_voltage(13.65))
    service.start(bus="")
    try:
        run(f"systemctl unmask {udev}")
        run("systemctl start systemd-udevd systemd-networkd")
        run("udevadm trigger --action=add --subsystem-match=net")
        service.wait_value(VOLTAGE, 13.65)
    finally:
        run(f"systemctl stop systemd-networkd.socket systemd-networkd.service {udev}")
    assert (controller()["bittiming"]["bitrate"], controller()["restart_ms"]) == (250000, 100)
