"""Observes what a build gives to programs, in the form of the records in tests/releases.

Run as a program, it writes a record; tests/releases/README.md says when and how.
"""

import contextlib
import csv
import json
import re
import shutil
import signal
import sys
import tempfile
from pathlib import Path

import yaml
from harness import ROOT, Bus, Rig, run, wait_for
from mock_broker import HOST, MockBroker

RECORDS = ROOT / "tests" / "releases"
# Programs compare these members with fixed words, so a shape keeps their values.
WORDS = {"ok", "error", "result", "quality", "event", "state", "mode", "claim", "protocol", "kind",
         "source", "type", "device", "name", "unit", "online", "active", "stored", "old_layout"}
TYPES = {bool: "<boolean>", int: "<number>", float: "<number>", str: "<string>", type(None): None}


def shape(value, keep=False, words=WORDS):
    """The value, with the name of its JSON type in place of each scalar that is not a word."""
    if isinstance(value, dict):
        return {key: shape(member, keep or key in words, words) for key, member in value.items()}
    if isinstance(value, list):
        return distinct(shape(item, keep, words) for item in value)
    return value if keep else TYPES[type(value)]


def distinct(items):
    return list({json.dumps(item): item for item in items}.values())


def losses(recorded, given, path=""):
    """Lists what is recorded and not given. Additions and the order of a list do not count."""
    if isinstance(recorded, dict) and isinstance(given, dict):
        return [loss for key, member in recorded.items() for loss in (
            losses(member, given[key], f"{path}/{key}") if key in given
            else [f"{path}/{key} is gone"])]
    if isinstance(recorded, list) and isinstance(given, list):
        return [f"{path} has nothing like {json.dumps(item)}" for item in recorded
                if all(losses(item, other) for other in given)]
    was, now = json.dumps(recorded), json.dumps(given)
    return [] if was == now else [f"{path} was {was} and is {now}"]


def start_daemon(rig):
    rig.start_daemon(cwd=rig.folder)
    wait_for(lambda: rig.ask("status")["bus"]["claim"] == "held")


def start_played(rig, record):
    """Runs every-type.yaml on a bus that repeats traffic.log, and returns that bus."""
    shutil.copy(record / "every-type.yaml", rig.config)
    rig.bus = Bus(rig.bus_path)
    start_daemon(rig)
    rig.bus.keep_sending(*re.findall(r"\w+#\w+", (record / "traffic.log").read_text()))
    rig.wait_value("engine.lamp.amber", True)
    return rig.bus


def start_simulated(rig, record, *faults):
    """Runs coach.yaml against the simulator, until the charger's settings are known."""
    shutil.copy(record / "coach.yaml", rig.config)
    rig.sim = rig.spawn("canbatt-sim", "-c", rig.config, *(f"--fault={name}" for name in faults),
                        cwd=rig.folder)
    wait_for(rig.bus_path.exists)
    start_daemon(rig)
    wait_current(rig, "charger.config.* charger.battery.* charger.alarm.* equalizer.control.*")


def wait_current(rig, patterns):
    wait_for(lambda: all(reading["quality"] == "ok"
                         for reading in rig.ask(f"get {patterns}")["values"].values()))


def profile_settings(record):
    devices = yaml.safe_load((record / "profile.yaml").read_text())["devices"]
    return {f"{device}.{name}": value for device, entry in devices.items()
            for name, value in entry["settings"].items()}


def exit_statuses(rig, *lines):
    """Runs command lines in the rig's folder, with a log on standard input."""
    return {line: run(*line.split(), cwd=rig.folder, env={"CANBATT_SOCKET": str(rig.socket)},
                      input="(1.0) can0 18FFD61E#A00A4015007D007D\n").returncode for line in lines}


def observe_names(rig, record):
    """The signals and actions of each type, and the members that describe gives."""
    start_played(rig, record)
    reply = rig.ask("describe")
    types = {name: device["type"] for name, device in rig.ask("status")["devices"].items()}
    signals = {kind: {} for kind in types.values()}
    for name, entry in reply["signals"].items():
        device, _, name = name.partition(".")
        signals[types[device]][name] = {key: entry[key] for key in (
            "kind", "unit", "labels", "writable") if entry.get(key, False) is not False}
    actions = {types[device]: {name: list(entry.get("arguments", ())) for name, entry in of.items()}
               for device, of in reply["actions"].items()}

    # Any entry may give a recorded member, so that a later release can stop marking one signal.
    def members(entries):
        return distinct({key: shape(member, key in ("kind", "source"))}
                        for entry in entries for key, member in entry.items())
    return {**{f"signals of {kind}": of for kind, of in signals.items()}, "actions": actions,
            "describe: members of signals": members(reply["signals"].values()),
            "describe: members of actions": members(
                entry for of in reply["actions"].values() for entry in of.values())}


def observe_reading(rig, record):
    """The replies and events of the requests that read, and the metrics."""
    bus = start_played(rig, record)
    replies = {request: shape(rig.ask(request)) for request in (
        "get charger.battery.voltage", "get charger.charge.stage", "get charger.alarm.overload",
        "get equalizer.device.model", "get aux.battery.current", "get engine.absent",
        "get engine.too_high", "get old.battery_12v.voltage", "get charger.config.bulk_v*",
        "describe engine.speed", "faults", "faults engine", "faults aux --stored", "status",
        "get nobody", "nonsense", "run old factory-reset 0 --yes --dry-run")}
    replies["describe engine.speed"].pop("actions", None)
    configured = {name: reading["value"] for name, reading in rig.ask(
        "get engine aux.charge.stage aux.*.voltage")["values"].items() if ".device." not in name}
    configured["fault text"] = rig.ask("faults aux")["faults"][0]["text"]
    configured["feed"] = wait_for(lambda: bus.sent("18FF80"))[0]

    text = rig.canbatt("metrics").stdout
    metrics = {name: {"type": kind, "labels": distinct(
        ",".join(sorted(re.findall(r'(\w+)="', labels)))
        for labels in re.findall(rf"^{name}\{{(.*)\}}", text, re.M))}
        for name, kind in re.findall(r"^# TYPE (\S+) (\S+)", text, re.M)}
    statuses = exit_statuses(
        rig, "canbatt status", "canbatt --json status", "canbatt get engine.speed",
        "canbatt -s canbatt.sock --timeout 30 get", "canbatt get --socket canbatt.sock engine",
        "canbatt get engine.absent", "canbatt get nobody", "canbatt faults aux",
        "canbatt faults aux --stored", "canbatt faults charger", "canbatt describe --list",
        "canbatt check equalizer", "canbatt check aux", "canbatt dump charger",
        "canbatt metrics -o a.prom", "canbatt metrics --output a.prom")
    return {"replies": replies, "configured values": configured, "metrics": metrics,
            "exit statuses": statuses}


def observe_watching(rig, record):
    """Each kind of line that a watcher gets, and the status of a link that is down."""
    bus = start_played(rig, record)
    lines, events = [], {}

    def expect(title, **members):
        def found():
            lines.append(watcher.read())
            return [line for line in lines if members.items() <= line.items()]
        earlier = [line for line in lines if members.items() <= line.items()]
        events[title] = shape((earlier or wait_for(found))[0])

    with rig.connect() as stalled:
        stalled.ask("watch charger.battery.voltage")
        bus.send(*(f"18FF0A80#{step.to_bytes(2, 'little').hex()}C409FFFFFFFF"
                   for step in range(30000)))
        events["dropped"] = shape(stalled.read_until(event="dropped"))

    with rig.connect() as watcher:
        events["reply"] = shape(watcher.ask(
            "watch charger.battery.voltage aux.battery.current engine.speed old.battery_12v.voltage"))
        bus.keep_sending("18FFD61F#A00A4015007D007D", "18FF001A#02DD05C05D5235FF",
                         "18FECA1A#04FF01F1E401FFFF", "18FECA00#04FF64000081FFFF")
        expect("value", name="old.battery_12v.voltage", quality="ok")
        expect("assumed value", name="aux.battery.current", quality="ok")
        expect("device online", event="device", device="old", online=True)
        expect("fault raised", event="fault", device="aux", active=True)
        expect("fault cleared", event="fault", device="aux", active=False)
        expect("fault in an old layout", event="fault", device="engine", active=True)
        rig.daemon.process.send_signal(signal.SIGHUP)
        expect("reload", event="reload")
        bus.close()
        expect("link", event="link")
        expect("stale value", name="charger.battery.voltage", quality="stale")
        expect("device offline", event="device", device="aux", online=False)
        expect("fault quality", event="fault_quality", device="aux", quality="stale")
    return {"watch": events, "status without a link": {"bus": shape(rig.ask("status")["bus"])}}


def observe_writing(rig, record):
    """The replies to set and run. The order matters, since each can change the devices."""
    start_simulated(rig, record)
    wait_current(rig, "charger.history.* charger.charge.stage")
    replies = {}

    def ask(*requests):
        replies.update({request: shape(rig.ask(request)) for request in requests})

    ask("set charger.config.max_bulk_time=9 --dry-run",
        "set charger.config.battery_type=gel --dry-run",
        "run equalizer factory-reset 0 --yes --dry-run",
        "set charger.battery.voltage=12", "set charger.config.max_bulk_time=soon",
        "set charger.config.max_bulk_time=99", "set charger.config.nothing=1", "set",
        "run equalizer factory-reset 0", "run equalizer calibrate 28V --yes",
        "run charger clear-history all --yes",
        "set charger.config.bulk_voltage=2450mV", "set equalizer.config.cells=12",
        "set equalizer.control.remote_onoff=on", "run equalizer factory-reset 0 --yes")
    statuses = exit_statuses(
        rig, "canbatt set charger.config.max_bulk_time=9 --dry-run --yes --force",
        "canbatt set charger.config.max_bulk_time=99",
        "canbatt run charger clear-history all --dry-run --yes --force",
        "canbatt run equalizer factory-reset 0")
    ask("run charger clear-history history.cycles_completed --yes --force")
    # The alarm shows that the simulator has read the line before it.
    rig.sim.type("fault charger ignores-writes")
    rig.sim.type("fault charger battery-disconnected")
    rig.wait_value("charger.alarm.battery_disconnected", True)
    ask("set charger.config.battery_type=gel charger.config.max_bulk_time=9 --dry-run --staged",
        "set charger.config.max_bulk_time=9 charger.config.switchoff_delay=7")
    return {"replies": replies, "exit statuses": statuses}


def observe_commands(rig, record):
    """The commands and flags of the programs, and what they give without a daemon."""
    def flags(*command):
        return sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", re.sub(
            r"(?s)\nExamples?:.*", "", run(*command, "--help").stdout))))

    def decode(form):
        return run("canbatt", "decode", "-c", record / "every-type.yaml", "--format", form,
                   record / "traffic.log").stdout.splitlines()

    def cell(column, text):
        if re.fullmatch(r"-?[\d.]+", text):
            return "<number>"
        return text if column in WORDS | {"assumed"} or not text else "<string>"

    for name in ("every-type.yaml", "traffic.log"):
        shutil.copy(record / name, rig.folder)
    commands = re.findall(r"^  ([a-z]+)  ", run("canbatt", "--help").stdout, re.M)
    table = decode("csv")
    return {
        "flags": {"canbattd": flags("canbattd"), "canbatt": flags("canbatt"),
                  **{f"canbatt {name}": flags("canbatt", name) for name in commands}},
        "exit statuses": exit_statuses(
            rig, "canbatt --version", "canbatt -h", "canbatt nonsense", "canbatt get --nonsense",
            "canbatt status", "canbatt get", "canbatt watch", "canbatt check", "canbatt dump",
            "canbatt metrics", "canbatt dbc -c every-type.yaml",
            "canbatt decode --config every-type.yaml --format text --channel can0 traffic.log",
            "canbatt decode -c every-type.yaml --json -", "canbatt decode -c no traffic.log",
            "canbatt discover --channel can0 traffic.log", "canbatt discover -i unix:no -t 1",
            "canbatt discover --interface unix:no --time 1", "canbattd --version",
            "canbattd --check --config every-type.yaml", "canbattd --check -c no",
            "canbattd --nonsense"),
        "decode --format json": distinct(shape(json.loads(line)) for line in decode("json")),
        "decode --format csv: columns": {name: at for at, name in enumerate(table[0].split(","))},
        "decode --format csv": distinct(
            {column: cell(column, text) for column, text in row.items()}
            for row in csv.DictReader(table) if row["device"] in ("aux", "engine")),
        "discover --json": shape(json.loads(
            run("canbatt", "discover", "--json", record / "traffic.log").stdout), words={"ok"})}


def observe_verdict(rig, record):
    """The verdict, and the commands that show it or work it out from a log."""
    start_played(rig, record)
    rig.wait_value("engine.alarm.fast", True)
    health = rig.ask("health engine genset")
    health["findings"] = [each for each in health["findings"] if each["id"] == "engine.alarm.fast"]
    shutil.copy(record / "traffic.log", rig.folder)
    from_log = ("--json", "-c", rig.config, "--log", record / "traffic.log")
    history = json.loads(run("canbatt", "history", "engine.speed", *from_log).stdout)
    doctor = json.loads(run("canbatt", "doctor", *from_log).stdout)
    return {"health": shape(health, words=WORDS | {"level", "id", "asleep"}),
            "describe": shape(rig.ask("describe engine.alarm.fast")["signals"]),
            "watch --batch": shape(rig.ask("watch engine.alarm.fast --batch")),
            "history": shape(history, words={"unit"}), "doctor": shape(doctor, words={"ok"}),
            "exit statuses": exit_statuses(
                rig, "canbatt health", "canbatt health genset", "canbatt check -t 30 genset", "canbatt check -V",
                "canbatt wait engine.alarm.fast=true", "canbatt wait engine.alarm.fast=false --timeout 0.2",
                "canbatt history --dir nowhere", "canbatt doctor -c canbatt.yaml --log traffic.log")}


def start_overcharged(rig, record):
    """Plays the bus until the battery has its finding, and returns that finding's id."""
    start_played(rig, record)
    rig.wait_value("starter.alarm.overcharge", True)
    rig.wait_value("starter.state", "running")
    return "starter.alarm.overcharge"


def observe_battery(rig, record):
    """A battery's values, its finding, and the acknowledging of that."""
    finding = start_overcharged(rig, record)
    words = WORDS | {"level", "id"}
    replies = {request: shape(rig.ask(request)) for request in (
        "get starter.voltage starter.current starter.state", f"ack --undo {finding}", "ack nothing",
        f"ack {finding} --for 1h --note known")}
    health = rig.ask("health starter")
    metrics = {name: sorted(re.findall(r'(\w+)="', labels)) for name, labels in re.findall(
        r'^(\w+)\{(.*"starter[".].*)\}', rig.canbatt("metrics").stdout, re.M)}
    replies[f"ack --undo {finding}, once it is acknowledged"] = shape(rig.ask(f"ack --undo {finding}"))
    shutil.copy(record / "traffic.log", rig.folder)
    history = "canbatt history starter.voltage -c canbatt.yaml --log traffic.log"
    table = run(*history.split(), "--format", "csv", "--min-max", cwd=rig.folder).stdout
    return {"replies": replies, "health": shape(health, words=words), "metrics": metrics,
            "history --min-max: columns": table.splitlines()[0].split(","),
            "exit statuses": exit_statuses(
                rig, f"canbatt ack {finding} --for 90m --note known", "canbatt health starter",
                f"canbatt ack --undo {finding}", "canbatt health starter --json", "canbatt ack nothing",
                f"{history} --title coach --format html")}


def observe_mqtt(rig, record):
    """Each kind of topic and event of the bridge, with and without a daemon."""
    def payload_shape(payload):
        if "findings" in payload:
            payload = {**payload, "findings": [each for each in payload["findings"]
                                               if each["id"] == "engine.alarm.fast"]}
        return shape(payload, words=WORDS | {"level", "last_level", "id", "signal"})

    def topics(wanted):
        """The payload of each topic, once it has the members that show that it has settled."""
        for topic, members in wanted.items():
            broker.wait(topic, **members)
        return {topic: payload_shape(broker.state()[topic]) for topic in wanted}

    def event(**members):
        return payload_shape(wait_for(
            lambda: [each for each in broker.of("events") if members.items() <= each.items()])[0])

    def start_bridge(*options):
        return rig.spawn("canbatt", "-s", rig.socket, "mqtt", "--host", HOST, "--port", broker.port,
                         "--vehicle", "coach", *options)

    bus = start_played(rig, record)
    rig.wait_value("engine.alarm.fast", True)
    wait_for(lambda: rig.ask("faults aux")["faults"])
    ok, stale = {"quality": "ok"}, {"quality": "stale"}
    with contextlib.closing(MockBroker()) as broker:
        bridge = start_bridge("--max-age", 3600, "--queue-file", rig.folder / "queue",
                              "--signals", "*.battery.*", "--signals", "charger.charge.stage",
                              "--signals", "engine.absent")
        broker.wait_status("online")
        current = topics({
            "health": ok, "bus": {"state": "up"}, "devices/charger": {"online": True},
            "devices/aux/faults": ok, "devices/charger/signals/battery.voltage": ok,
            "devices/charger/signals/charge.stage": ok, "devices/engine/signals/alarm.fast": ok,
            "devices/aux/signals/battery.current": ok,
            "devices/engine/signals/absent": {"quality": "unavailable"}})
        events = {"alarm": event(event="alarm", device="engine", signal="alarm.fast"),
                  "fault": event(event="fault", device="aux"), "health": event(event="health")}
        rig.daemon.stop()
        broker.wait_status("no_daemon")
        lapsed = topics({"health": stale, "bus": {"state": None}, "devices/charger": {"online": None},
                         "devices/aux/faults": stale, "devices/charger/signals/battery.voltage": stale})
        events["daemon"] = event(event="daemon", online=False)
        bridge.stop()
        broker.wait_status("offline")
        digest = payload_shape(wait_for(lambda: broker.state().get("digest")))
        retained = {topic: f"canbatt/coach/{topic}" in broker.retained
                    for topic in ("status", "digest", "events", *current)}

        # A new bridge has more to announce than this queue holds.
        start_daemon(rig)
        rig.wait_value("engine.alarm.fast", True)
        start_bridge("--queue", 1, "--signals", "engine.speed")
        events["lost"] = event(event="lost")
        topics({"devices/engine/signals/speed": ok})
        bus.close()
        current |= topics({"devices/engine/signals/speed": stale})
        return {"topics": {**current, "digest": digest}, "topics without a daemon": lapsed,
                "retained": retained, "events": events,
                "status": sorted(set(broker.of("status")))}


OBSERVERS = {"names": observe_names, "reading": observe_reading, "watching": observe_watching,
             "writing": observe_writing, "commands": observe_commands, "verdict": observe_verdict,
             "battery": observe_battery, "mqtt": observe_mqtt}


def store_files(rig, record):
    """Has the build write profile.yaml and written, with a value for every equalizer setting."""
    start_simulated(rig, record, "charger:battery-disconnected")
    settings = {"over_voltage": 30.5, "under_voltage": 23.5, "discharge_threshold": -5.25}
    entries = rig.ask("describe equalizer.config.*")["signals"]
    for steps, (name, entry) in enumerate(entries.items(), 5):
        settings.setdefault(name.split(".")[-1], round(max(entry["min"], 1) + steps * entry["step"], 3))
    for request in ("charger.config.battery_type=agm",
                    "charger.config.bulk_voltage=2.425 charger.config.max_charge_current=3.5",
                    " ".join(f"equalizer.config.{name}={value}" for name, value in settings.items())):
        reply = rig.ask(f"set {request}")
        assert reply["ok"], reply
    dump = rig.canbatt("dump")
    assert dump.returncode == 0, dump.stderr
    (record / "profile.yaml").write_text(dump.stdout)
    shutil.copyfile(rig.state_dir / "written", record / "written")


def store_state(rig, record):
    """Has the build write a history and a memory, of a battery with a finding."""
    start_overcharged(rig, record)
    recorder = rig.spawn("canbatt", "-s", rig.socket, "record", "--dir", rig.folder / "history", "--flush", 1)

    def recorded_seconds():
        shown = run("canbatt", "--json", "history", "--dir", rig.folder / "history").stdout
        return json.loads(shown or "{}").get("signals", {}).get("starter.voltage", {}).get("seconds", 0)
    wait_for(lambda: recorded_seconds() > 2)
    recorder.stop()
    rig.daemon.stop()
    shutil.copytree(rig.folder / "history", record / "history")
    shutil.copyfile(rig.state_dir / "memory", record / "memory")


def lay_out(value, depth=2, indent=""):
    """JSON with one line for each entry of each section."""
    if depth == 0 or not value:
        return json.dumps(value)
    inner = indent + " "
    if isinstance(value, list):
        ends, items = "[]", [lay_out(item, 0) for item in value]
    else:
        ends, items = "{}", [f"{json.dumps(key)}: {lay_out(member, depth - 1, inner)}"
                             for key, member in value.items()]
    return f"{ends[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{ends[1]}"


def write_record(record):
    if (record / "written").exists():
        sys.exit(f"{record} has a record already, and a record is never changed.")
    for name, job in {**OBSERVERS, "files": store_files, "state": store_state}.items():
        with tempfile.TemporaryDirectory(prefix="canbatt-") as folder:
            rig = Rig(Path(folder))
            try:
                observed = job(rig, record)
            finally:
                rig.close()
        if observed:
            (record / f"{name}.json").write_text(lay_out(observed) + "\n")


if __name__ == "__main__":
    write_record(Path(sys.argv[1]).resolve())
