"""The same frames, as other tools write them and as people save them, give the same messages."""

import subprocess
from decimal import Decimal

import can
import pytest
from logs import GOLDEN, decode, mix, read_log, write_log

START = 1635188456
OURS = mix(*(read_log(path.read_text()) for path in sorted(GOLDEN.glob("*.log"))))
# Were their kind overlooked, each would pass for a reading of the charger.
DECOYS = ["18FF0A80#R", "18FF0A80##11111111111111111111111111111111111111111", "280#1111",
          "20000004#0001000000000000"]
FRAMES = [(START + time, frame) for time, frame in OURS + [(OURS[-1][0], d) for d in DECOYS]]
LOG = write_log(FRAMES)


def piped(*command):
    def write(path):
        path.write_text(subprocess.run(command, input=LOG, capture_output=True, text=True,
                                       check=True).stdout)
    return write


def python_can(writer, **settings):
    def write(path):
        source = path.with_suffix(".source")
        source.write_text(LOG)
        with can.CanutilsLogReader(source) as reader, writer(str(path)) as log:
            vars(log).update(settings)
            for message in reader:
                log.on_message_received(message)
    return write


def savvycan(path):
    rows = [f"{int((time - START) * 10**6)},{frame[:8]},true,Rx,0,{len(data)},"
            + "".join(f"{byte:02X}," for byte in data.ljust(8, b"\0")) + "\n"
            for time, frame in FRAMES[:len(OURS)] for data in [bytes.fromhex(frame[9:])]]
    path.write_text("Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n" + "".join(rows))


def screen(stamp):
    """log2long's lines with the times of candump -tz or -td."""
    def write(path):
        piped("log2long")(path)
        times = [time for time, _ in FRAMES]
        path.write_text("".join(
            f" ({stamp(time, before):010.6f}){line.partition(')')[2]}\n" for time, before, line
            in zip(times, [START, *times], path.read_text().splitlines())))
    return write


# For each, the time of the log's first frame.
WRITERS = {
    "candump": (lambda path: path.write_text(LOG), START),
    "log2long": (piped("log2long"), START),
    "zero-based": (screen(lambda time, before: time - START), 0),
    "delta": (screen(lambda time, before: time - before), 0),
    "log2asc": (piped("log2asc", "can0"), 0),
    "log2asc-fd": (piped("log2asc", "-f", "-n", "can0"), 0),
    "python-log": (python_can(can.CanutilsLogWriter), START),
    "python-asc": (python_can(can.ASCWriter), 0),
    "python-csv": (python_can(can.CSVWriter), START),
    "python-trc-2.1": (python_can(can.TRCWriter), 0),
    "python-trc-1.0": (python_can(can.TRCWriter, file_version=can.TRCFileVersion.V1_0), 0),
    "savvycan": (savvycan, 0),
}


@pytest.fixture(scope="module")
def expected():
    messages = decode(write_log(OURS))
    assert len(messages) == sum(len(p.read_text().splitlines()) for p in GOLDEN.glob("*.jsonl"))
    return messages


@pytest.mark.parametrize("name", WRITERS)
def test_format(tmp_path, expected, name):
    write, start = WRITERS[name]
    path = tmp_path / "log"
    write(path)
    text = path.read_text()
    for encoding, newline in [("ascii", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"),
                              ("utf-16-be", "\n"), ("ascii", "\r")]:
        path.write_text(text, encoding=encoding, newline=newline)
        messages = decode(path)
        for message in messages:
            message["time"] = round(Decimal(message["time"] - start), 5)
        assert messages == expected, encoding
