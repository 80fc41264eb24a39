"""The topic `health` and its events: the daemon's verdict, and nothing of the bridge's own."""

import json
import re
import signal
import time

import coach
from bridges import (FAULTS, OVERLOAD, bridge, cut_power, mock, online_at_mock,  # noqa: F401
                     trouble)
from harness import wait_for

FINDING = "charger.alarm.overload"


def ids(verdict):
    return [finding["id"] for finding in verdict["findings"]]


def start_healthy(rig):
    bus = coach.start(rig)
    wait_for(lambda: rig.ask("health")["level"] == "ok")
    return bus


def verdicts(mock):
    return [event for event in mock.of("events") if event["event"] == "health"]


def script(**answers):
    """The answers of a daemon with one alarm, to the bridge's first requests."""
    usual = {
        "describe": {"signals": {FINDING: {"alarm": True, "level": "warning"}}},
        "watch": {"values": {FINDING: {"value": True, "unit": "", "quality": "ok"}}},
        "status": {"bus": {"state": "up"}, "devices": {"charger": {"online": True}}},
        "health": {"level": "ok", "asleep": [], "findings": []},
        "faults": {"faults": [], "quality": {"charger": "unavailable"}}}
    return [json.dumps({"ok": True, **answer}).encode() + b"\n"
            for answer in {**usual, **answers}.values()]


def test_the_verdict_is_passed_on_with_a_time_in_place_of_each_age(rig, mock):
    finding = {"id": "a.b", "device": "a", "level": "warning", "text": 'x "\\\n', "advice": "Look."}
    began = time.time()
    with coach.Scripted(rig.socket, *script(health={
            "level": "critical", "asleep": ["aux"], "findings": [{**finding, "age": 312.4}]})):
        online_at_mock(rig, mock)
    health = mock.of("health")[0]
    assert began - 1 <= health["findings"][0].pop("since") + 312.4 <= time.time()
    assert 118 <= health.pop("expires") - health.pop("time") <= 121
    assert health == {"level": "critical", "last_level": "critical", "quality": "ok", "asleep": ["aux"],
                      "findings": [finding]}
    assert wait_for(lambda: verdicts(mock))[0]["findings"][0].keys() == {
        "id", "device", "level", "text", "since"}


def test_a_daemon_that_has_no_verdict_gets_none_made_up(rig, mock):
    with coach.Scripted(rig.socket, *script(health={"ok": False, "error": "bad_request"})):
        online_at_mock(rig, mock)
        mock.wait("health", level=None, quality="unknown", findings=[])
        mock.wait(OVERLOAD, value=True)


def test_a_reply_is_known_by_its_turn_whatever_members_a_later_release_adds(rig, mock):
    with coach.Scripted(rig.socket, *script(
            status={"bus": {"state": "up"}, "devices": {"charger": {"online": True}}, "signals": 1},
            health={"level": "ok", "asleep": [], "findings": [], "devices": ["charger"]},
            faults={"faults": [], "quality": {"charger": "ok"}, "values": {}})):
        online_at_mock(rig, mock)
        mock.wait("devices/charger", online=True)
        mock.wait("devices/charger/faults", quality="ok")
        mock.wait("health", level="ok")
        mock.wait(OVERLOAD, value=True)


def test_only_a_refusal_of_health_passes_for_an_old_daemon(rig, mock):
    refusal = {"ok": False, "error": "bad_request", "message": "no such request"}
    with coach.Scripted(rig.socket, *script(status=refusal)):
        started = bridge(rig, mock)
        wait_for(lambda: f"no daemon at {rig.socket}: no such request" in started.log())
        mock.wait_status("no_daemon")


def test_an_ignored_alarm_is_a_value_and_nothing_ignored_is_an_event(rig, mock):
    bus = coach.start(rig)
    bus.keep_sending(coach.UNDER_VOLTAGE)
    started = online_at_mock(rig, mock, "--low-data", "--interval", 0)
    wait_for(lambda: trouble(mock) == [(168, True)])
    rig.configure("{charger: {type: adel, address: 0x80, alarms: {overload: {level: ignore}}},"
                  " equalizer: {type: vanner80, faults: [{spn: 168, fmi: 1, level: ignore}]}}")
    rig.daemon.process.send_signal(signal.SIGHUP)
    mock.wait(FAULTS, faults=[])
    bus.keep_sending(coach.OVERLOAD)
    mock.wait(OVERLOAD, value=True)
    started.stop()
    assert trouble(mock) == [(168, True)] and FINDING not in sum(map(ids, verdicts(mock)), [])


def test_the_verdict_follows_the_daemon_and_does_not_outlast_it(rig, mock):
    bus = coach.start(rig)
    online_at_mock(rig, mock, "--low-data")
    mock.wait("health", level="ok", quality="ok", findings=[])
    bus.keep_sending(coach.OVERLOAD)
    wait_for(lambda: ids(mock.state()["health"]) == [FINDING])
    ours, theirs = mock.state()["health"], rig.ask("health")
    assert ours["level"] == theirs["level"] != "ok"
    assert ours["findings"][0]["advice"] == theirs["findings"][0]["advice"]
    # What follows the colon is the reading, which may have come since.
    assert ours["findings"][0]["text"].split(":")[0] == theirs["findings"][0]["text"].split(":")[0]
    wait_for(lambda: [ids(each) for each in verdicts(mock)][-2:] == [[], [FINDING]])

    cut_power(rig.daemon)
    mock.wait("health", level=None, quality="stale")
    assert mock.state()["health"]["findings"] == [{**ours["findings"][0], "stale": True}]
    bus.repeated["18FF2780"] = coach.NO_OVERLOAD
    rig.start_daemon()
    mock.wait("health", level="ok", quality="ok", findings=[])
    wait_for(lambda: verdicts(mock)[-1]["level"] == "ok")


def test_the_verdict_is_renewed_and_does_not_outlast_the_bridge(rig, mock):
    start_healthy(rig)
    started = online_at_mock(rig, mock, "--signals", "@main", "--keepalive", 5)
    first = mock.state()["health"]
    wait_for(lambda: mock.state()["health"]["expires"] > first["expires"], 60)
    assert first["expires"] <= first["time"] + 20 and len(verdicts(mock)) == 1
    cut_power(started)
    mock.wait_status("offline")
    rig.daemon.stop()
    bridge(rig, mock)
    mock.wait("health", level=None, quality="unknown")


def test_a_finding_that_came_and_went_out_of_coverage_arrives_after_a_power_cut(rig, mock):
    bus = start_healthy(rig)
    queue = rig.folder / "queue"
    mock.reachable = False
    started = bridge(rig, mock, "--low-data", "--queue-file", queue)
    wait_for(lambda: queue.exists() and '"level":"ok"' in queue.read_text())
    for count, frame in enumerate([coach.OVERLOAD, coach.NO_OVERLOAD], 1):
        bus.keep_sending(frame)
        wait_for(lambda: len(re.findall(r' event \d+ .*"event":"health".*\n', queue.read_text())) == count)
    cut_power(started)
    mock.reachable = True
    online_at_mock(rig, mock, "--low-data", "--queue-file", queue).stop()
    assert [ids(each) for each in verdicts(mock)] == [[FINDING], []]
    assert mock.state()["health"]["level"] is None
