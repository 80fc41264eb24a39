#!/usr/bin/env python3
"""Says when a value falls below a limit, recovers, or is no longer known.

Usage: low_voltage.py equalizer.battery_24v.voltage 23.5
"""

import argparse
import json
import os
import socket
import sys
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

SOCKET = os.environ.get("CANBATT_SOCKET", "/run/canbatt/canbatt.sock")


def readings(name: str) -> Iterator[dict[str, Any]]:
    """The reading now, then each change, until the daemon hangs up."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(SOCKET)
        connection.sendall(f"watch {name}\n".encode())
        for text in connection.makefile(encoding="utf-8"):
            line = json.loads(text, parse_float=Decimal)
            if line.get("ok") is False:
                sys.exit(line["message"])
            if "values" in line:
                if name not in line["values"]:
                    sys.exit(f"{name} is not the full name of one value")
                yield line["values"][name]
            elif line.get("name") == name:
                yield line


def verdict(reading: dict[str, Any], limit: Decimal) -> str:
    # A stale reading still has a number, so the quality comes first.
    if reading["quality"] != "ok":
        return "not known"
    return ("low" if reading["value"] < limit else "good") + (
        " (assumed)" if reading.get("assumed") else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name")
    parser.add_argument("limit", type=Decimal)
    arguments = parser.parse_args()
    if len(arguments.name.split()) != 1:
        parser.error("a name is one word")
    said = ""
    try:
        for reading in readings(arguments.name):
            if (now := verdict(reading, arguments.limit)) != said:
                print(f"{arguments.name} is {now}", flush=True)
                said = now
    except OSError as error:
        sys.exit(f"{SOCKET}: {error.strerror}")
    sys.exit("the daemon hung up")


if __name__ == "__main__":
    main()
