"""The scripts in examples/."""

import json
import os
import subprocess

import coach
from harness import BUILD, ROOT, Program, wait_for

EXAMPLES = ROOT / "examples"


def environment(rig):
    return {**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}", "CANBATT_SOCKET": str(rig.socket)}


def example(rig, name, *arguments):
    return subprocess.run([EXAMPLES / name, *arguments], env=environment(rig), capture_output=True,
                          text=True, timeout=60)


def test_voltages(rig):
    assert example(rig, "voltages.sh").returncode == 4
    coach.start(rig, coach.DEVICES[:-1] + ", aux: {type: axiomatic}}")
    assert example(rig, "voltages.sh").stdout.splitlines() == [
        '"charger.battery.voltage",13.65,"V",""',
        '"equalizer.battery_12v.voltage",13.6,"V",""',
        '"equalizer.battery_24v.voltage",27.2,"V",""']


def test_request(rig):
    coach.start(rig)
    reply = json.loads(example(rig, "request.sh", "get", "charger.battery.voltage").stdout)
    assert reply["values"]["charger.battery.voltage"]["value"] == 13.65


def test_low_voltage(rig):
    bus = coach.start(rig)
    assert "did you mean" in example(rig, "low_voltage.py", "charger.battery.voltge", "12").stderr
    script = Program(rig.folder / "example.log", EXAMPLES / "low_voltage.py",
                     "charger.battery.voltage", "12", env=environment(rig))
    rig.programs.append(script)
    wait_for(lambda: script.log().endswith("is good\n"))
    bus.keep_sending("18FF0A80#DF2EC409FFFFFFFF")  # 11.999 V
    wait_for(lambda: script.log().endswith("is low\n"))
    coach.silence(rig, "80")
    wait_for(lambda: script.log().endswith("is not known\n"))
    rig.daemon.stop()
    assert script.process.wait(60) == 1
