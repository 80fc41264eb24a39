"""What the tests of the daemon itself share: frames, injected faults and measurements."""

import os
import resource
import struct
from pathlib import Path

from harness import BUILD

CHARGER = "{charger: {type: adel, address: 0x80}}"
BOTH = "{charger: {type: adel, address: 0x80}, equalizer: {type: vanner80}}"
READING = "18FF0A80#5235C409FFFFFFFF"  # 13.65 V, 2.5 A
VOLTAGES = "18FFD61E#A00A4015007D007D"  # 13.6 V, 27.2 V
MAP_REQUEST = "18FFD4FB#80FFFFFFFFFFFFFF"
SANITIZED = b"__asan_init" in (BUILD / "canbattd").read_bytes()


def reading(millivolts):
    return f"18FF0A80#{struct.pack('<H', millivolts).hex()}C409FFFFFFFF"


def injected(rig):
    """Options for a daemon whose faults are switched with inject()."""
    return {"env": {"LD_PRELOAD": str(BUILD / "inject.so"), "INJECT": str(rig.folder),
                    "ASAN_OPTIONS": "verify_asan_link_order=0"}}


def inject(rig, name, *numbers):
    """Switches a fault of inject.c on, or without numbers, off."""
    new = rig.folder / "next"
    new.write_text(" ".join(map(str, numbers)))
    new.rename(rig.folder / name)


def capped(descriptors=1024):
    """Options for a program that dies if it takes much memory or time."""
    def cap():
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
        resource.setrlimit(resource.RLIMIT_NOFILE, (descriptors, descriptors))
        if not SANITIZED:  # its shadow memory would not fit, and it has a limit of its own
            resource.setrlimit(resource.RLIMIT_AS, (64 << 20, 64 << 20))
    return {"preexec_fn": cap,
            "env": {"ASAN_OPTIONS": "hard_rss_limit_mb=192:quarantine_size_mb=4"}}


def wakeups(program):
    for line in Path(f"/proc/{program.process.pid}/status").read_text().splitlines():
        if line.startswith("voluntary_ctxt_switches"):
            return int(line.split()[1])
    raise AssertionError("no count of context switches")


def is_asleep(program):
    return Path(f"/proc/{program.process.pid}/stat").read_text().split()[2] == "S"


def descriptors(program):
    return len(os.listdir(f"/proc/{program.process.pid}/fd"))
