"""status, top, check and the completion: what a technician sees."""

import os
import shlex
import signal
import subprocess

import coach
import pytest
from coach import words
from harness import BUILD, ROOT, wait_for

WITH_AUX = coach.DEVICES[:-1] + """, aux: {type: axiomatic,
    faults: [{spn: 110, fmi: 0, text: "trop chaud | d\u00e9faut"}]}}"""


class Terminal:
    """A shell in a tmux server of the test's own."""

    def __init__(self, rig):
        self.server = rig.folder / "tmux"
        self.environment = {"PATH": f"{BUILD}:{os.environ['PATH']}", "LANG": "C.UTF-8",
                            "CANBATT_SOCKET": str(rig.socket), "PS1": "$ ", "HISTFILE": ""}
        self.tmux("new-session", "-d", "-x", "80", "-y", "24", "bash", "--norc")

    def tmux(self, *arguments):
        return subprocess.run(["tmux", "-u", "-f", os.devnull, "-S", self.server, *arguments],
                              env=self.environment, check=True, capture_output=True,
                              encoding="utf-8").stdout

    def type(self, *keys):
        self.tmux("send-keys", *keys)

    def screen(self, *options):
        return self.tmux("capture-pane", "-p", *options)

    def wait(self, text):
        return wait_for(lambda: text in words(screen := self.screen()) and screen)

    def is_taken_over(self):
        return self.tmux("display", "-p", "#{alternate_on}#{cursor_flag}").strip() != "01"


@pytest.fixture
def terminal(rig):
    made = Terminal(rig)
    try:
        made.wait("$")
        yield made
    finally:
        made.tmux("kill-server")


def check(rig, *devices):
    result = rig.canbatt("check", *devices)
    assert result.stdout.count("\n") == 1
    return result.returncode, result.stdout.strip()


def test_status_says_what_is_wrong_stale_assumed_or_not_known(rig):
    bus = coach.start(rig, WITH_AUX)
    text = words(rig.canbatt("status").stdout)
    for part in ("battery.voltage 13.65 V", "charge.stage bulk", "No alarms. No faults.",
                 "aux OFFLINE, never heard"):
        assert part in text

    bus.keep_sending(coach.OVERLOAD, coach.UNDER_VOLTAGE, coach.AUX)
    wait_for(lambda: "supply.voltage 24 V (assumed)" in words(rig.canbatt("status").stdout))
    text = rig.canbatt("status").stdout
    for part in ("ALARM The output is shorted or overloaded", "(SPN 168, FMI 1, 2 times)",
                 "LAMP amber", "Faults not known"):
        assert part in words(text)
    assert "No faults" not in text and "\x1b" not in text
    assert max(map(len, text.splitlines())) <= 80

    coach.silence(rig, "80")
    rig.wait_value("charger.alarm.overload", True, "stale")
    text = words(rig.canbatt("status").stdout)
    for part in ("charger OFFLINE, last heard", "13.65 V (stale)", "overloaded (stale)",
                 "7 of 7 alarms not known"):
        assert part in text


def test_text_follows_the_locale_and_cannot_pass_for_performance_data(rig):
    coach.start(rig, WITH_AUX).keep_sending(coach.AUX, "18FECA1A#04FF6E000001FFFF")
    wait_for(lambda: "d\u00e9faut" in rig.canbatt("status", env={"LC_ALL": "C.UTF-8"}).stdout)
    plain = rig.canbatt("status", env={"LC_ALL": "C"}).stdout
    assert plain.isascii() and "d?faut" in plain
    assert "trop chaud / d" in check(rig)[1]


def test_check(rig):
    assert check(rig)[0] == 3
    assert rig.canbatt("check", "--nonsense").returncode == 3
    assert rig.canbatt("check", "--timeout", "x").returncode == 3
    bus = coach.start(rig)
    assert check(rig) == (0, "CANBATT OK - 2 devices online, no alarms or faults")
    assert check(rig, "chargr") == (
        3, 'CANBATT UNKNOWN - "chargr" is not a device; did you mean "charger"?')

    bus.keep_sending("18FF2780#05FFFFFFFFFFFFFF")
    wait_for(lambda: check(rig) == (1, "CANBATT WARNING - charger alarms not all known"))
    bus.keep_sending(coach.OVERLOAD)
    wait_for(lambda: check(rig) == (
        2, "CANBATT CRITICAL - charger alarm: The output is shorted or overloaded"))
    assert check(rig, "equalizer")[0] == 0
    bus.keep_sending(coach.UNDER_VOLTAGE)
    wait_for(lambda: check(rig, "equalizer")[0] == 2 and "SPN 168" in check(rig)[1])
    coach.silence(rig, "80")
    wait_for(lambda: check(rig, "charger") == (2, "CANBATT CRITICAL - charger is offline"))
    bus.close()
    wait_for(lambda: check(rig)[1].startswith(f"CANBATT CRITICAL - unix:{rig.bus_path} is "))


def test_colour_is_for_a_terminal_without_no_color(rig, terminal):
    coach.start(rig)
    terminal.type("NO_COLOR=1 canbatt status", "Enter")
    terminal.wait("No faults.")
    assert "\x1b" not in terminal.screen("-e")
    terminal.type("canbatt status", "Enter")
    wait_for(lambda: "\x1b[32m" in terminal.screen("-e"))


@pytest.mark.parametrize("locale, rise", [("C.UTF-8", "▁▇"), ("C", "_^")])
def test_top_is_live_and_survives_resizes_and_a_restart(rig, terminal, locale, rise):
    bus = coach.start(rig)
    terminal.type(f"LC_ALL={locale} canbatt top --interval 0.5; echo ended $?", "Enter")
    terminal.wait("battery.voltage 13.65 V")
    bus.keep_sending("18FF0A80#B036C409FFFFFFFF")
    assert terminal.wait(rise).isascii() == (locale == "C")
    terminal.wait("battery.voltage 14 V")

    terminal.tmux("resize-window", "-x", "2", "-y", "1")
    terminal.tmux("resize-window", "-x", "60", "-y", "8")
    assert "No faults." not in terminal.wait("0 lines above")
    terminal.type(*["Down"] * 30)
    terminal.wait("No faults.")
    terminal.tmux("resize-window", "-x", "80", "-y", "24")

    rig.daemon.stop()
    assert "14 V" not in terminal.wait("Waiting: no daemon")
    rig.start_daemon()
    terminal.wait("battery.voltage 14 V")
    terminal.type("q")
    terminal.wait("ended 0")


def test_top_shows_no_readings_from_a_daemon_that_hangs(rig, terminal):
    coach.start(rig)
    terminal.type("canbatt top", "Enter")
    terminal.wait("13.65 V")
    rig.daemon.process.send_signal(signal.SIGSTOP)
    assert "13.65" not in terminal.wait("did not answer in time")


@pytest.mark.parametrize("key", ["q", "C-c", "C-z"])
def test_top_gives_the_terminal_back(rig, terminal, key):
    coach.start(rig)
    script = rig.folder / "top.sh"
    script.write_text('trap : INT; before=$(stty -g); canbatt top\n'
                      '[ "$before" = "$(stty -g)" ] && echo restored\n')
    terminal.type(f"sh {script}", "Enter")
    terminal.wait("q quits")
    assert terminal.is_taken_over()
    terminal.type(key)
    wait_for(lambda: not terminal.is_taken_over())
    if key == "C-z":
        terminal.type("jobs", "Enter")
        terminal.wait("Stopped")
        terminal.type("fg", "Enter")
        terminal.wait("q quits")
        terminal.type("q")
    terminal.wait("restored")


def test_completion(rig, terminal):
    coach.start(rig)
    script = shlex.quote(str(ROOT / "tools/completion/canbatt.bash"))
    terminal.type(f". {script}; unset CANBATT_SOCKET; clear; echo ready$?", "Enter")
    terminal.wait("ready0")
    for typed, completed in [
            ("descr", "describe"),
            ("--json get charger.battery.vol", "--json get charger.battery.voltage"),
            ("faults eq", "faults equalizer"),
            ("faults --st", "faults --stored"),
            ("set charger.config.bu", "set charger.config.bulk_voltage="),
            ("set charger.config.battery_type=ag", "set charger.config.battery_type=agm"),
            ("run charger cl", "run charger clear-history"),
            ("run charger clear-history a", "run charger clear-history all")]:
        terminal.type("C-u", f"canbatt -s {rig.socket} {typed}", "Tab")
        wait_for(lambda: terminal.screen("-J").rstrip().endswith(completed))
