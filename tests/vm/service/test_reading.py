"""From can0 to a script."""

import json
import re
import socket
import threading
from pathlib import Path

import pytest

from guest import (COACH, SOCKET, charger_voltage, controller, is_up, link, run, unit_property,
                   wait_for)

ENGINE = "{engine: {type: j1939, address: 0}}"
THREE_FAULTS = bytes.fromhex("04FF" "A8000101" "6E000002" "9E000403")
DM1 = 65226


def test_it_brings_the_link_up_and_decodes_cansend(service):
    assert not is_up()
    service.start(bus="bitrate: 250000, restart_ms: 100")
    service.wait_bus(state="up", claim="held", address=251, bitrate=250000,
                     controller="error-active", tx_errors=0, rx_errors=0, restarts=0)
    assert is_up()
    assert controller()["bittiming"]["bitrate"] == 250000
    assert controller()["restart_ms"] == 100
    with service.connect() as watcher:
        watcher.ask("watch charger.battery.voltage")
        run("cansend can1 18FF0A80#5235C409FFFFFFFF")
        assert watcher.read_until(name="charger.battery.voltage")["value"] == 13.65


def test_it_answers_canbatt_and_socat(service, wire):
    wire.keep_sending(charger_voltage(13.65))
    service.start()
    service.wait_value("charger.battery.voltage", 13.65)
    assert run("canbatt get charger.battery.voltage") == "13.65\n"
    reply = json.loads(run(f"socat -t 60 - UNIX-CONNECT:{SOCKET}", input="get charger.battery.*\n"))
    assert reply["values"]["charger.battery.current"]["value"] == 2.5


def test_it_reads_the_simulator_within_4_mib(service, simulate, report):
    simulate()
    service.start(COACH)
    service.wait_current("charger.config.bulk_voltage", "equalizer.battery_24v.voltage",
                         "equalizer.device.model", "aux.battery.voltage")
    assert service.get("equalizer.device.model")["value"] == "EQ8001"
    assert 20 < service.get("equalizer.battery_24v.voltage")["value"] < 30
    wait_for(lambda: unit_property("canbattd", "StatusText") ==
             "ok; can0 is up; 3 of 3 devices online")

    watchers = [service.connect() for _ in range(8)]
    assert all(watcher.ask("watch")["ok"] for watcher in watchers)
    status = Path(f"/proc/{service.pid()}/status").read_text()
    resident = int(re.search(r"VmRSS:\s*(\d+) kB", status)[1])
    report(f"{resident} KiB resident")
    assert resident <= 4096


def test_the_journal_has_what_changed_and_explains_it(service, wire):
    wire.keep_sending("18FECA00#04FFA8000101FFFF")
    service.start(ENGINE)
    fault = service.journal.wait(CANBATT_DEVICE="engine", CANBATT_SPN="168")
    assert (fault["CANBATT_FMI"], fault["CANBATT_STATE"], fault["PRIORITY"]) == ("1", "active", "4")
    assert service.journal.wait("engine is online")["CANBATT_DEVICE"] == "engine"
    wait_for(lambda: service.bus()["rx"] > 10)
    assert len(service.journal.entries(MESSAGE_ID=fault["MESSAGE_ID"])) == 1
    run("journalctl --update-catalog")
    explained = run(f"journalctl -x -n 1 MESSAGE_ID={fault['MESSAGE_ID']}")
    assert "Subject: Fault 168/1 of engine is active" in explained
    assert (fault["CANBATT_FINDING"], fault["CANBATT_LEVEL"]) == ("engine.fault.168.1", "critical")
    advice = service.ask("health")["findings"][0]["advice"]
    assert fault["CANBATT_ADVICE"] == advice and advice in explained


@pytest.fixture
def peer():
    """A socket of the kernel's J1939 stack, at address 0 on can1."""
    peer = socket.socket(socket.AF_CAN, socket.SOCK_DGRAM, socket.CAN_J1939)
    peer.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    peer.bind(("can1", socket.J1939_NO_NAME, socket.J1939_NO_PGN, 0x00))
    yield peer
    # Closing waits without a limit until the kernel has let go of each transfer.
    closing = threading.Thread(target=peer.close, daemon=True)
    closing.start()
    closing.join(5)


@pytest.mark.parametrize("destination, opening", [(0xFF, "ECFF00#20"), (0xFB, "ECFB00#10")],
                         ids=["BAM", "RTS/CTS"])
def test_the_kernels_j1939_stack_delivers_a_dm1(service, wire, peer, destination, opening):
    service.start(ENGINE)
    service.wait_bus(claim="held")
    peer.sendto(THREE_FAULTS, ("can1", socket.J1939_NO_NAME, DM1, destination))
    wait_for(lambda: service.faults("engine") == [(110, 0), (158, 4), (168, 1)])
    wait_for(lambda: [frame for frame in wire.frames if opening in frame])
    if destination == 0xFB:
        wait_for(lambda: wire.heard("1CEC00FB#130E0002"))
        assert wire.heard("1CEC00FB#11")
    else:
        assert not wire.heard("1CEC00FB")


def test_the_kernel_filters_keep_other_traffic_away(service, wire):
    service.start()
    service.wait_bus(claim="held")
    for _ in range(20):
        wire.send("0CF00400#F07DE10000FFFFFF", "18FF0A00#5235C409FFFFFFFF")
    wait_for(lambda: wire.send(charger_voltage(12.5)) or service.bus()["rx"])
    assert link()["stats64"]["rx"]["packets"] > 20 > service.bus()["rx"]


def test_discover_finds_the_devices_and_transmits_nothing(service, simulate):
    run("ip link set can0 up type can bitrate 250000")
    before = link()["stats64"]["tx"]["packets"]
    simulate()
    found = run("canbatt discover -i can0")
    assert "type: adel" in found and "type: vanner80" in found
    assert link()["stats64"]["tx"]["packets"] == before
