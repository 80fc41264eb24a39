"""Holds the build against the record of each release in tests/releases."""

import json
import shutil

import pytest
from harness import Bus, run
from releases import OBSERVERS, RECORDS, losses, profile_settings, start_daemon, start_simulated

each_release = pytest.mark.parametrize(
    "record", sorted(path for path in RECORDS.iterdir() if path.is_dir()), ids=lambda path: path.name)


def readings(rig, names):
    values = rig.ask("get")["values"]
    return {name: (values[name]["value"], values[name]["quality"]) for name in names}


@each_release
@pytest.mark.parametrize("name", ["every-type.yaml", "can0.yaml", "coach.yaml"])
def test_the_configuration_is_accepted(record, name):
    result = run("canbattd", "--check", "-c", record / name)
    assert result.returncode == 0, result.stderr


@each_release
def test_the_profile_is_applied(rig, record):
    # The profile changes the battery type, which needs the battery to be disconnected.
    start_simulated(rig, record, "charger:battery-disconnected")
    wanted = {name: (value, "written" if name.startswith("equalizer.") else "ok")
              for name, value in profile_settings(record).items()}
    assert readings(rig, wanted) != wanted
    for flags in ([], ["--dry-run", "--rewrite", "--yes", "--force"]):
        result = rig.canbatt("apply", record / "profile.yaml", *flags, timeout=180)
        assert result.returncode == 0, result.stdout + result.stderr
        assert readings(rig, wanted) == wanted


@each_release
def test_the_written_values_are_served_and_outlive_a_further_write(rig, record):
    # The release dumped the profile from the same values that it stored in this file.
    wanted = {name: (value, "written") for name, value in profile_settings(record).items()
              if name.startswith("equalizer.")}
    rig.state_dir.mkdir()
    shutil.copyfile(record / "written", rig.state_dir / "written")
    start_simulated(rig, record)
    assert readings(rig, wanted) == wanted

    cells = wanted["equalizer.config.cells"][0] + 1
    assert rig.ask(f"set equalizer.config.cells={cells}").get("result") == "sent"
    wanted["equalizer.config.cells"] = (cells, "written")
    assert readings(rig, wanted) == wanted
    rig.daemon.stop()
    start_daemon(rig)
    assert readings(rig, wanted) == wanted


def each_stored(name):
    return pytest.mark.parametrize("path", sorted(RECORDS.glob(f"*/{name}")), ids=lambda path: path.parent.name)


# The equalizer of traffic.log sends 0x1540 steps of 5 mV.
@each_stored("memory")
def test_the_memory_still_has_the_batterys_finding(rig, path):
    rig.state_dir.mkdir()
    shutil.copyfile(path, rig.state_dir / "memory")
    shutil.copy(path.parent / "every-type.yaml", rig.config)
    rig.bus = Bus(rig.bus_path)
    start_daemon(rig)
    (finding,) = [each for each in rig.ask("health starter")["findings"] if each["id"] == "starter.alarm.overcharge"]
    assert finding["stale"] and "27.2 V" in finding["text"]


@each_stored("history")
def test_the_history_still_has_the_battery_and_its_finding(path):
    result = run("canbatt", "--json", "history", "--dir", path, "starter.voltage",
                 "--since", "2026-01-01", "--until", "2100-01-01")
    assert (result.returncode, result.stderr) == (0, "")
    report = json.loads(result.stdout)
    assert report["signals"]["starter.voltage"]["max"] == 27.2
    assert "starter.alarm.overcharge" in [each["id"] for each in report["findings"]]


@pytest.mark.parametrize("path", sorted(RECORDS.glob("*/*.json")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_all_that_was_recorded_is_still_given(rig, path):
    lost = losses(json.loads(path.read_text()), OBSERVERS[path.stem](rig, path.parent))
    assert not lost, "\n".join(lost)


@pytest.mark.parametrize("given, count", [
    ({"ok": True, "parts": [{"old": None}, {"old": "<number>", "new": 1}], "more": 1}, 0),
    ({"parts": [{"old": "<number>"}]}, 1),
    ({"ok": 1, "parts": [{"old": "<number>"}]}, 1),
    ({"ok": True, "parts": [{"old": "<string>"}]}, 1),
    ({"ok": True, "parts": []}, 1),
    ({"ok": False, "parts": {"old": "<number>"}}, 2)])
def test_only_additions_pass_the_comparison(given, count):
    assert len(losses({"ok": True, "parts": [{"old": "<number>"}]}, given)) == count
