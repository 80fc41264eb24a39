"""The installed service and the kernel's CAN interfaces, as the tests in the guest drive them."""

import json
import os
import select
import shlex
import shutil
import socket
import subprocess
import threading
import time
from pathlib import Path

import harness

CONFIG = Path("/etc/canbatt/canbatt.yaml")
SOCKET = Path("/run/canbatt/canbatt.sock")
# The guest is emulated, and its host may be busy.
PATIENCE = 90
CHARGER = "{charger: {type: adel, address: 0x80}}"
COACH = ("{charger: {type: adel, address: 0x80}, equalizer: {type: vanner80},"
         " aux: {type: axiomatic}}")


def wait_for(condition):
    """Asks less often the longer it takes, since asking keeps the emulator busy."""
    began = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - began
        assert waited < PATIENCE, f"still false after {PATIENCE} s"
        time.sleep(min(0.02 + waited / 5, 1))
    return result


def attempt(command, **options):
    return subprocess.run(shlex.split(command), capture_output=True, text=True, timeout=300,
                          **options)


def run(command, **options):
    """The output of a command that must succeed."""
    result = attempt(command, **options)
    assert result.returncode == 0, f"{command}: {result.stdout}{result.stderr}"
    return result.stdout


def unit_property(unit, name):
    return run(f"systemctl show --value -p {name} {unit}").strip()


def list_as_installed(packages):
    """The guest has the host's files, but not its package database."""
    database = Path("/var/lib/dpkg")
    for folder in ("info", "updates"):
        (database / folder).mkdir(parents=True)
    (database / "info/format").write_text("1\n")
    shutil.copy(packages, database / "status")


def link(name="can0"):
    return json.loads(run(f"ip -json -details -statistics link show {name}"))[0]


def controller(name="can0"):
    return link(name)["linkinfo"]["info_data"]


def is_up(name="can0"):
    return bool(int(Path(f"/sys/class/net/{name}/flags").read_text(), 16) & 1)


def charger_voltage(volts):
    """The frame in which the charger at 0x80 reports that."""
    return f"18FF0A80#{round(volts * 1000).to_bytes(2, 'little').hex().upper()}C409FFFFFFFF"


class Wire:
    """Another node on a bus: `frames` collects what everyone else sends."""

    def __init__(self, interface):
        self.frames = []
        self.repeated = {}
        self.closed = threading.Event()
        self.socket = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
        self.socket.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FD_FRAMES, 1)
        self.socket.bind((interface,))
        self.threads = [threading.Thread(target=job) for job in (self._receive, self._repeat)]
        for thread in self.threads:
            thread.start()

    def _receive(self):
        while not self.closed.is_set():
            if select.select([self.socket], [], [], 0.1)[0]:
                self.frames.append(harness.unpack(self.socket.recv(72)[:16]))

    def _repeat(self):
        while not self.closed.wait(0.25):
            self.send(*list(self.repeated.values()))

    def send(self, *frames):
        for frame in frames:
            self.socket.send(harness.pack(frame))

    def keep_sending(self, *frames):
        """Sends four times a second, in place of earlier frames with these identifiers."""
        self.repeated.update({frame.split("#")[0]: frame for frame in frames})

    def heard(self, prefix):
        return [frame for frame in self.frames if frame.startswith(prefix)]

    def close(self):
        self.closed.set()
        for thread in self.threads:
            thread.join()
        self.socket.close()


class Journal:
    """What canbattd.service has logged since this was made."""

    def __init__(self):
        self.since = time.monotonic()

    def entries(self, text="", source="-u canbattd.service", **fields):
        matches = " ".join(shlex.quote(f"{name}={value}") for name, value in fields.items())
        lines = run(f"journalctl {source} -o json -n 200 {matches}").splitlines()
        return [entry for entry in map(json.loads, lines) if text in entry["MESSAGE"]
                and int(entry["__MONOTONIC_TIMESTAMP"]) >= self.since * 1e6]

    def wait(self, text="", **fields):
        return wait_for(lambda: self.entries(text, **fields))[-1]


class Service:
    """canbattd.service, as it is installed."""

    def __init__(self):
        self.journal = Journal()

    def configure(self, devices=CHARGER, bus="bitrate: 250000", interface="can0"):
        CONFIG.write_text(f"bus: {{interface: {interface}, {bus}}}\ndevices: {devices}\n")

    def start(self, *arguments, **options):
        self.configure(*arguments, **options)
        run("systemctl start canbattd")

    def pid(self):
        return int(unit_property("canbattd", "MainPID"))

    def signal(self, number):
        pid = self.pid()
        assert pid > 0
        os.kill(pid, number)

    def connect(self):
        return harness.Connection(SOCKET)

    def ask(self, request):
        with self.connect() as connection:
            return connection.ask(request)

    def bus(self):
        return self.ask("status")["bus"]

    def wait_bus(self, **members):
        wait_for(lambda: members.items() <= self.bus().items())

    def get(self, name):
        return self.ask(f"get {name}")["values"][name]

    def wait_value(self, name, value, quality="ok"):
        wait_for(lambda: {"value": value, "quality": quality}.items() <= self.get(name).items())

    def wait_current(self, *names):
        wait_for(lambda: all(self.get(name)["quality"] == "ok" for name in names))

    def faults(self, device):
        return sorted((fault["spn"], fault["fmi"])
                      for fault in self.ask(f"faults {device}")["faults"])
