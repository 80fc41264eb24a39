"""The daemon against the simulator: each type of device, and each kind of write."""

import pytest
from harness import wait_for

BOTH = "{c: {type: adel, address: 0x84}, v: {type: vanner80, allow_assumed_writes: true}}"


def write(rig, request):
    reply = rig.ask(request)
    return reply["result"] if reply["ok"] else reply["error"]


def codes(rig, request):
    return {(fault["spn"], fault["fmi"]) for fault in rig.ask(request)["faults"]}


@pytest.mark.parametrize("device, healthy, fault, faulty", [
    ("type: adel, address: 0x80",
     {"charge.stage": "bulk", "battery.current": 5, "config.trickle_voltage": 2.23},
     "overtemperature", {"alarm.overtemperature": True, "charger.output_current": 0.5}),
    ("type: vanner80",
     {"balance.state": "normal", "battery.temperature": 22.5, "device.model": "EQ8001"},
     "imbalance", {"alarm.imbalance": True, "balance.difference": 1.5, "lamp.amber": True}),
    ("type: vanner70", {"sensor2.temperature": 26, "sensor2.voltage": 27.2},
     "reversed", {"balance.state": "reversed"}),
    ("type: vanner-sensor, address: 16", {"sensor.temperature": 24, "sensor.voltage": 13.6},
     "hot", {"sensor.temperature": 65}),
    ("type: axiomatic", {"supply.voltage": 27.2, "device.software": "AX090600 simulated"},
     "supply-low", {"supply.voltage": 15.5, "battery.current": 0, "lamp.amber": True}),
    ("type: j1939, address: 0", {"device.model": "Simulated ECU", "lamp.red": False},
     "oil-pressure", {"lamp.red": True}),
], ids=["adel", "vanner80", "vanner70", "vanner-sensor", "axiomatic", "j1939"])
def test_each_type_is_read(rig, device, healthy, fault, faulty):
    sim = rig.start_simulated(f"{{d: {{{device}}}}}")
    for name, value in healthy.items():
        rig.wait_value(f"d.{name}", value)
    wait_for(lambda: all(value["quality"] not in ("unknown", "error")
                         for name, value in rig.ask("get")["values"].items()
                         if not name.startswith(("d.config.", "d.device."))))
    sim.type(f"fault d {fault}")
    for name, value in faulty.items():
        rig.wait_value(f"d.{name}", value)


def test_a_history_clear_is_refused_and_when_forced_switches_the_equalizer_off(rig):
    sim = rig.start_simulated(BOTH)
    clear = "run c clear-history history.cycles_completed --yes"
    rig.wait_value("c.history.cycles_completed", 41)
    assert write(rig, clear) == "crosstalk"
    # The simulator's account of a later frame shows that none came before it.
    assert write(rig, "set c.config.max_bulk_time=9") == "confirmed"
    wait_for(lambda: "c acted on 18FFD3" in sim.log())
    assert "18FFD2" not in sim.log() and "v acted" not in sim.log()
    rig.wait_value("v.control.enabled", True)

    assert write(rig, f"{clear} --force") == "confirmed"
    rig.wait_value("v.control.enabled", False)
    rig.wait_value("v.balance.state", "off")
    assert "v acted on 18FFD2FB#847EF0070000FFFF" in sim.log()


def test_adel_writes(rig):
    sim = rig.start_simulated(BOTH.replace("0x84", "0xBF"), "--fault", "c:battery-full")
    rig.wait_value("c.alarm.overload", False)
    assert write(rig, "run c force-boost") == "confirmed"
    both = "set c.config.bulk_voltage=2450mV c.config.max_charge_current=2"
    assert write(rig, both) == "confirmed"
    rig.wait_value("c.battery.voltage", 14.7)
    assert write(rig, "run c clear-history all --yes") == "sent"
    rig.wait_value("c.history.cycles_aborted", 0)
    sim.type("fault c battery-disconnected")
    rig.wait_value("c.history.cycles_aborted", 1)
    rig.wait_value("c.alarm.battery_disconnected", True)
    assert write(rig, "set c.config.battery_type=nicd") == "confirmed"
    rig.wait_value("c.config.bulk_voltage", 1.51)
    assert write(rig, "run c factory-reset --yes") == "confirmed"
    rig.wait_value("c.config.max_charge_current", 5)
    sim.type("fault c ignores-writes")
    assert write(rig, "set c.config.max_bulk_time=9") == "rejected"
    assert "v acted" not in sim.log()


def test_vanner_settings_and_actions(rig):
    sim = rig.start_simulated(BOTH, "--fault", "v:supplies-28v")
    rig.wait_value("v.battery_24v.voltage", 28)
    assert write(rig, "set v.battery_12v.soc=50") == "confirmed"
    assert write(rig, "set v.config.over_voltage=27.5") == "sent"
    wait_for(lambda: codes(rig, "faults v") == {(168, 0)})
    assert write(rig, "run v factory-reset 0 --yes") == "sent"
    wait_for(lambda: not codes(rig, "faults v"))
    assert write(rig, "run v calibrate 28V --yes") == "sent"
    wait_for(lambda: "v acted on 18FFD3FB#0A01" in sim.log())


@pytest.mark.parametrize("series", [70, 80])
def test_an_equalizer_is_switched_off(rig, series):
    rig.start_simulated(f"{{v: {{type: vanner{series}, allow_assumed_writes: true}}}}",
                        bus="address: 216")
    rig.wait_value("v.equalizer.running", True)
    assert write(rig, "set v.control.enabled=off v.control.remote_onoff=on --yes") == "confirmed"
    rig.wait_value("v.equalizer.running", False)


def test_axiomatic_is_followed_and_cleared_and_the_engine_is_left_alone(rig):
    sim = rig.start_simulated("{x: {type: axiomatic}, e: {type: j1939, address: 0}}",
                              "-f", "x:latching", "-f", "x:supply-high", "-f", "x:battery-high")
    both = {(520448, 3), (520449, 3)}
    wait_for(lambda: codes(rig, "faults x") == both)
    wait_for(lambda: rig.ask("status")["devices"]["x"].get("j1939_name"))
    for line in ("clear x supply-high", "clear x battery-high", "fault x address-conflict"):
        sim.type(line)
    wait_for(lambda: rig.ask("status")["devices"]["x"]["address"] == 0x1B)
    rig.wait_value("x.supply.voltage", 27.2)
    assert codes(rig, "faults x") == both
    assert write(rig, "run x clear-faults --yes") == "confirmed"
    wait_for(lambda: not codes(rig, "faults x"))
    assert codes(rig, "faults x --stored") == both
    assert write(rig, "run x clear-stored-faults --yes") == "confirmed"
    assert not codes(rig, "faults x --stored")
    assert "e acted" not in sim.log()


def test_a_fed_temperature_stops_the_axiomatic(rig):
    feed = ("{source: v.battery.temperature, pgn: 0xFF80, byte: 0, bits: 8, resolution: 1, "
            "offset: -40, period: 0.1}")
    sim = rig.start_simulated(f"{{x: {{type: axiomatic, feeds: [{feed}]}}, v: {{type: vanner80}}}}",
                              "--fault", "x:temperature-feed")
    rig.wait_value("x.battery.current", 2)
    sim.type("fault v hot")
    rig.wait_value("x.battery.current", 0)


def test_a_charger_that_was_off_is_read_afresh(rig):
    sim = rig.start_simulated("{c: {type: adel, address: 0x80}}")
    rig.wait_value("c.battery.type", "open_lead")
    sim.type("off c")
    rig.wait_value("c.battery.type", "open_lead", "stale")
    sim.type("fault c jumper-gel")
    sim.type("on c")
    rig.wait_value("c.battery.type", "gel")
