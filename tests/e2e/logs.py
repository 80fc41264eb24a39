"""Made-up traffic, and the commands that read logs."""

import json
import random
from decimal import Decimal

from harness import ROOT, run

GOLDEN = ROOT / "tests/golden"
CONFIG = GOLDEN / "canbatt.yaml"
EVERY_DEVICE = {("adel", 0x80), ("vanner80", 0x1E), ("vanner70", 0x1F), ("vanner-sensor", 0x10),
                ("axiomatic", 0x1A)}


def parse_lines(text):
    return [json.loads(line, parse_float=Decimal) for line in text.splitlines()]


def decode(log, *options, config=CONFIG):
    """The messages in a log, which is a path or the text itself."""
    piped = {"input": log} if isinstance(log, str) else {}
    result = run("canbatt", "decode", "-c", config, "--format", "json", *options,
                 "-" if piped else log, **piped)
    assert result.returncode == 0, result.stderr
    return parse_lines(result.stdout)


def discover(log, *options):
    result = run("canbatt", "--json", "discover", *options, "-", input=log)
    report = json.loads(result.stdout)
    assert result.returncode == (0 if report["devices"] else 1), result.stderr
    return report


def kinds(findings):
    return {(finding["type"], finding["address"]) for finding in findings}


def codes(message):
    return [(fault["spn"], fault["fmi"]) for fault in message["faults"]]


def read_log(text):
    """(seconds, frame) for each line of a candump -L log."""
    rows = [line.split() for line in text.splitlines() if line.startswith("(")]
    return [(Decimal(row[0].strip("()")), row[2]) for row in rows]


def write_log(frames, channel="can0"):
    return "".join(f"({time:.6f}) {channel} {frame}\n" for time, frame in frames)


def mix(*traffics):
    """All of them on one bus, starting together."""
    return sorted(((time - frames[0][0], frame) for frames in traffics for time, frame in frames),
                  key=lambda row: row[0])


def simulate(*options, seconds=30, config=CONFIG):
    result = run("canbatt-sim", "-c", config, "--log", seconds, *options)
    assert result.returncode == 0, result.stderr
    return read_log(result.stdout)


def truck(seconds=30):
    """ECUs that use every PGN of our devices for their own ends, some from telling addresses."""
    chance = random.Random(1939)
    fillings = {0x00: lambda: chance.randbytes(8), 0x21: lambda: bytes(8),
                0x17: lambda: b"\0" + b"\xFF" * 7, 0x31: lambda: b"\xFF" * 8,
                0x11: lambda: bytes([0, 0, 150, 255, 84, 1, 255, 255])}
    pgns = [61444, 64789, 65280, *range(65290, 65320), *range(65492, 65498)]
    frames = []
    for tick in range(seconds * 2):
        sent = [f"18{pgn:04X}{address:02X}#{fill().hex().upper()}"
                for address, fill in fillings.items() for pgn in pgns]
        sent.append("18FECA00#40FF66000301FFFF")
        frames += [(Decimal(tick) / 2 + Decimal(i) / 1000, frame) for i, frame in enumerate(sent)]
    return frames
