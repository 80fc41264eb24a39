"""What `canbatt history` tells people first, and how it keeps the rest short."""

import csv
import io
import json
import re
import socket

import pytest
from batteries import NO_FAULTS, TRUCK, a_start, each_second, ecu, speed
from browser import DESKTOP, PHONE, browse, height
from daemons import reading
from harness import run
from recordings import MARCH, METER, candump, history, iso, record_stream, report, simulate, steady, write_segment
from vehicles import COACH, COACH_WITH_CHARGER, HOUR, discovered
from vehicles import TRUCK as BARE_TRUCK

ALARMS = METER % 1 + """    alarms:
      low: {signal: battery.voltage, below: 12, advice: Charge it.}
      high: {signal: battery.voltage, above: 14}
      very_high: {signal: battery.voltage, above: 15, level: critical}
    sleeps: true
    other_faults: ignore
"""


@pytest.fixture
def show(tmp_path):
    def shown(config, frames, *options):
        (tmp_path / "config").write_text(config)
        result = history("-c", tmp_path / "config", "--log", "-", *options,
                         input=frames if isinstance(frames, str) else candump(MARCH, frames))
        assert (result.returncode, result.stderr) == (0, "")
        return result.stdout
    return shown


def words(text):
    return " ".join(text.split())


def entries(text):
    return re.findall(r"^  (?:warning|critical) (\S+),", text, re.M)


def drive(vehicle, tmp_path, cause, driven, parked):
    """The simulator's log of a drive, a rest and a try at starting, with the battery half empty."""
    (tmp_path / "vehicle").write_text(f"devices:\n{vehicle.devices}")
    end = driven + parked
    steps = ["0:noise 0.5", "0:key off", "0:shore out", "0:charge 45", "20:start", *cause, f"{driven}:key off",
             f"{end}:start", f"{end + 20}:key off"]
    return run("canbatt-sim", "-c", tmp_path / "vehicle", "--vehicle", vehicle.nominal, "--log", end + 30,
               *(f"--at={step}" for step in steps), check=True).stdout


def test_the_first_screen_names_the_cause(show, tmp_path):
    stories = [(COACH, ["120:drain 25"], 120, 2 * HOUR, "A load has been left on", True),
               (BARE_TRUCK, ["120:drain 25"], 120, 2 * HOUR, "a load was left on", True),
               (COACH, ["0:alternator failed"], 5400, 300, "check the alternator", True),
               (BARE_TRUCK, ["0:alternator failed"], 5400, 300, "check the alternator", True),
               (BARE_TRUCK, ["0:charge 99", "0:alternator overcharging"], 300, 300, "regulator has failed", False),
               (COACH_WITH_CHARGER, ["0:charge 65", "120:drain 18"], 120, 4 * HOUR, "plug the shore lead in", True)]
    pages = []
    for vehicle, cause, driven, parked, named, fails in stories:
        source = discovered(vehicle), drive(vehicle, tmp_path, cause, driven, parked), "--title", "coach-17"
        pages.append(show(*source, "--format", "html"))
        first_screen = "\n".join(show(*source).splitlines()[:24])
        assert first_screen.startswith("coach-17: ") and named.lower() in words(first_screen).lower(), first_screen
        assert re.search(r"^    [r.]*Sr*[c. ]*" + ("X" if fails else "S"), first_screen, re.M), first_screen
    screens = (PHONE, DESKTOP)
    for number, seen in enumerate(browse(tmp_path, pages, screens)):
        *_, driven, parked, named, fails = stories[number // 2]
        (width, bottom), use = screens[number % 2], seen["uses"][0]
        assert seen["first_screen"].startswith("coach-17\n") and named.lower() in seen["first_screen"].lower()
        assert ("failed to start" in seen["first_screen"]) == ("The engine did not start. " in seen["first_screen"]) == fails
        assert fails or ("1 thing was wrong, but no longer showed at the end. The cause may still be there"
                         in seen["first_screen"])
        assert seen["width"] <= width and use["box"]["bottom"] <= bottom and seen["plots"][0]["name"].startswith("starter: ")
        assert [mark["text"] for mark in use["marks"]] == ["▲", "✕" if fails else "▲"]
        assert not fails or use["running"]["width"] / use["box"]["width"] == pytest.approx(driven / (driven + parked), abs=0.015)


def test_a_start_does_not_set_the_axis_that_shows_a_drain(show, tmp_path):
    """The equalizer's current is 0.05 A a bit from -1600 A: 0x7CC8 is -2.8 A, and 0x4E20 is -600 A."""
    frames = [(second, f"18FFD61E#A00A4015007D{'007D' if second < 900 else '204E' if 1800 <= second < 1806 else 'C87C'}")
              for second in range(0, 3601, 3)]
    source = "devices: {eq: {type: vanner80}}", frames, "eq.battery_24v.current"
    seen, = browse(tmp_path, [show(*source, "--format", "html")])
    plot, = seen["plots"]
    assert -5 <= min(plot["labels"]) <= -2.8 and height(plot, plot["mean"]["top"]) == pytest.approx(0, abs=0.1)
    mark, = plot["marks"]
    assert mark["text"] == "↓-600" and mark["bottom"] == pytest.approx(plot["box"]["bottom"], abs=1)
    assert re.search(r"-600 .* A +\^+[-.]?_+$", show(*source), re.M)


def test_one_flat_battery_is_one_entry_at_the_worst_level(show, tmp_path):
    source = discovered(COACH), drive(COACH, tmp_path, ["120:drain 17"], 120, 2 * HOUR)
    findings = {each["id"]: each for each in json.loads(show(*source, "--json"))["findings"]}
    assert findings["starter.alarm.low"]["level"] == "warning"
    assert "follows" not in findings["equalizer.alarm.under_voltage"]
    text = show(*source)
    assert entries(text) == ["starter.alarm.low"] and "critical starter.alarm.low, since" in text
    assert all(name in text for name in findings)


def test_what_lasts_comes_first_and_then_the_worst_and_longest(show):
    frames = [(second, reading(millivolts)) for start, end, millivolts in (
        (0, 20, 14500), (20, 30, 13000), (30, 33, 15500), (33, 40, 13000), (40, 45, 11500)) for second in range(start, end)]
    text = show(ALARMS, frames)
    assert entries(text) == ["meter.alarm.low", "meter.alarm.very_high", "meter.alarm.high"]
    assert re.search("alarm.low, since.*Advice: Charge it.*11.5 V at the end.*Earlier critical meter.alarm.very_high",
                     words(text))
    assert entries(show(ALARMS, frames[:38])) == ["meter.alarm.very_high", "meter.alarm.high"]


def test_figures_from_a_later_checkpoint_are_dated(tmp_path):
    config = ALARMS + "bus: {interface: 'unix:bus'}\nsocket: {path: socket}\nstate_dir: state\n"
    frames = "".join(f"send {reading(11900 - minute)}; run 60; " for minute in range(130))
    (stream,), _ = simulate(tmp_path, f"reload mine; record; {frames}run 1", mine=config.replace("period: 1", "period: 60"))
    record_stream(tmp_path / "history", stream)
    whole = report("--dir", tmp_path / "history")
    assert re.search(r"\(figures from then\) .*11.9 V", words(history("--dir", tmp_path / "history").stdout))
    text = words(history("--dir", tmp_path / "history", "--since", iso(whole["to"] - 60)).stdout)
    minutes, volts = re.search(r"\(figures of \S+ 02:(\d\d):\d\d\) battery.voltage is ([\d.]+) V", text).groups()
    assert float(volts) == pytest.approx(11.9 - (120 + int(minutes)) / 1000, abs=0.0015)


def test_the_starters_finding_comes_before_a_worse_one_of_another_battery(show):
    config = f"devices: {TRUCK[:-1]}, house: {{type: battery, nominal: 12, voltage: ecu.keyswitch.voltage}}}}"
    frames = each_second(0, 100, speed(0), ecu(11.8, keyswitch=10.5), NO_FAULTS)
    assert entries(show(config, frames)) == ["starter.alarm.low", "house.alarm.flat"]


def test_starts_that_failed_are_in_the_first_line_though_the_last_did_not(show):
    frames = a_start(10, rpm=0) + a_start(100, rpm=0) + a_start(200)
    assert ": 2 starts failed. No fault showed" in show(f"devices: {TRUCK}", frames).splitlines()[0]


def test_a_flag_that_chatters_is_one_entry(show):
    """Each 10 s it is low for 3 s, and once for 7 s."""
    frames = [(second, reading(11500 if second % 10 < (7 if second // 10 == 50 else 3) else 13000)) for second in range(20000)]
    text = show(ALARMS, frames)
    assert entries(text) == ["meter.alarm.low"] and len(text.splitlines()) < 45
    assert "alarm.low, from 2026-03-01 00:08:20, for 7 s" in text
    assert ("2000 times, 1 h 40 min in all, the longest 7 s; first at 2026-03-01 00:00:00, last at 2026-03-01 05:33:10"
            in words(text))
    assert sum(each["id"] == "meter.alarm.low" for each in json.loads(show(ALARMS, frames, "--json"))["findings"]) == 2000


def test_the_wakes_of_a_box_are_one_gap_for_all_devices(tmp_path):
    """The ECU's one reading is soon hours old, and is given for no gap after the first."""
    config = (METER % 1).replace("devices:", "devices:\n  ecu: {type: j1939-power, address: 0, sleeps: true}")
    for hour in range(10):
        write_segment(tmp_path, hour + 1, MARCH + hour * HOUR, [(0, ecu(14))] * (hour == 0) + steady(13000 - hour, 0, 61),
                      config, boot=f"b{hour}")
    text = words(history("--dir", tmp_path).stdout)
    assert text.count("not recorded") == 1 and "9 times, 8 h 51 min in all, the longest 59 min 0 s" in text
    assert "meter.battery.voltage was 13 V before, 12.999 V after" in text and "14 V before" not in text


def test_silence_is_not_shown_as_a_voltage_at_the_end(show):
    frames = a_start(10) + each_second(22, 622, speed(700), ecu(14), NO_FAULTS) + [(7822, "18FEF733#FFFFFFFFFFFFFFFF")]
    text = words(show(f"devices: {TRUCK}", frames, "ecu.keyswitch.voltage"))
    assert "starter: last read 14 V, 1 h 59 min before the end" in text
    assert re.search(r"r running 10 min 1\d s, . parked 2 h 0 min \(no reading while asleep\) The engine last started at 2026-03-01 00:00:10, from 12.6 V", text)
    assert "ecu.keyswitch.voltage never current" in text and "starter.voltage" not in text


@pytest.mark.parametrize("form", ["text", "html"])
def test_what_a_device_never_sends_is_left_out(show, form):
    shown = show(f"devices: {TRUCK}", a_start(10), "--format", form)
    assert "ecu.battery.voltage" in shown and "keyswitch" not in shown and "starter.current" not in shown


@pytest.mark.parametrize("form", ["text", "html"])
@pytest.mark.parametrize("count", [9, 70])
def test_enough_starts_are_a_trend(show, form, count):
    """Each start is 0.05 V lower than the last, and one rpm slower."""
    frames = [frame for n in range(count) for frame in (
        *each_second(100 * n, 100 * n + 3, speed(0), ecu(15.4 - 0.05 * n), NO_FAULTS),
        *each_second(100 * n + 3, 100 * n + 5, speed(300 - n)), *each_second(100 * n + 5, 100 * n + 9, speed(700)))]
    shown = show(f"devices: {TRUCK}", frames, "--format", form)
    for trend in ("15.3 V at first, 12.05 V lately", "2 s at first, 2 s lately", "298 rpm at first, 233 rpm lately"):
        assert (trend in shown) == (count == 70)
    assert ("at first" in shown) == (count == 70)
    assert count == 9 or f"Left out here: {50 if form == 'text' else 10} earlier." in shown
    assert re.search(rf"{301 - count}( |&nbsp;)rpm", shown)


def test_csv_can_give_the_least_and_greatest_of_each_step(show):
    frames = steady(13000, 0, 45) + steady(9000, 45, 60) + steady(14000, 120, 181)
    rows = list(csv.reader(io.StringIO(show("devices: {charger: {type: adel, address: 0x80}}", frames, "--format", "csv",
                                            "--min-max", "*.battery.voltage", "*.stage"))))
    name = "charger.battery.voltage"
    assert rows[0] == ["time", name, f"{name} min", f"{name} max", "charger.charge.stage"]
    assert [row[1:] for row in rows[1:4]] == [["12", "9", "13", ""], ["9", "9", "9", ""], ["14", "14", "14", ""]]


def test_csv_pads_the_extremes_of_a_later_configuration(tmp_path):
    write_segment(tmp_path, 1, MARCH, steady(13000, 0, 60), METER % 1)
    write_segment(tmp_path, 2, MARCH + 120, steady(12000, 0, 60), METER.replace("meter", "new") % 1, at=1120)
    rows = history("--dir", tmp_path, "--format", "csv", "--min-max").stdout.splitlines()[1:]
    assert [row.split(",", 1)[1] for row in rows] == ["13,13,13,,,", ",,,,,", ",,,12,12,12"]


@pytest.mark.parametrize("options, said", [(["--min-max"], "needs --format csv"), (["--title", ""], "1 to 200 bytes"),
                                           (["--title", "x" * 201], "1 to 200 bytes")])
def test_a_wrong_option_is_named(options, said):
    result = history(*options)
    assert result.returncode == 2 and said in result.stderr


def test_the_title_is_the_host_that_recorded(show, tmp_path):
    assert show(METER % 1, steady(13000, 0, 9)).startswith(f"{socket.gethostname()}: No fault showed")
    assert show(METER % 1, steady(13000, 0, 9), "--title", "bus\033[2J").startswith("bus?[2J: ")
    write_segment(tmp_path / "fetched", 1, MARCH, steady(13000, 0, 9), METER % 1, host="coach-17")
    assert report("--dir", tmp_path / "fetched")["title"] == "coach-17"
    assert report("--dir", tmp_path / "fetched", "--title", "Blue coach")["title"] == "Blue coach"
