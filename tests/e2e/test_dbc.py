"""canbatt dbc, read by canmatrix."""

import random
from decimal import Decimal

import canmatrix.formats
import pytest
from harness import run
from logs import CONFIG, decode

ODD_CONFIG = """
devices:
  2nd-ecu:
    type: j1939
    address: 0x42
    signals:
      a.b: {pgn: 0xEF00, byte: 0, bit: 3, bits: 11, resolution: -0.25, offset: 10, unit: °C}
      a_b: {pgn: 0xEF00, byte: 2, bits: 32, resolution: 0.001, meaning: 'say "hi"; \\ →'}
      mode: {pgn: 0xEF00, byte: 6, bits: 2, labels: {0: 'a "b"; c', 1: on}}
      index: {pgn: 0x1FF01, index: 7, byte: 1, bits: 8}
      a_name_that_is_longer_than_vector_allows.1: {pgn: 0x1FF01, index: 9, byte: 1, bits: 8}
      a_name_that_is_longer_than_vector_allows.2: {pgn: 0x1FF01, byte: 7, bits: 1}
      late: {pgn: 0xFF02, byte: 8, bits: 8}
  2nd_ecu: {type: vanner80}
"""
DERIVED = {"balance.upper_voltage", "balance.difference", "balance.state", "alarm.heartbeat_stuck"}
# Until the Axiomatic has sent a plausible frame, its values are errors.
PLAUSIBLE = "(0.0) can0 18FF001A#02DC05885EE835FF\n"


def export(config, folder):
    result = run("canbatt", "dbc", "-c", config, text=False)
    assert result.returncode == 0
    (folder / "out.dbc").write_bytes(result.stdout)
    return canmatrix.formats.loadp_flat(str(folder / "out.dbc")), result.stderr.decode()


def our_name(signal):
    return signal.comment.split(": ")[0].split(".", 1)[1]


def random_data(chance, frame):
    """Each field is often inside its range, however narrow that is."""
    word = chance.getrandbits(64)
    index = chance.choice([s.mux_val for s in frame.signals if s.mux_val is not None] or [None])
    for signal in frame.signals:
        if signal.mux_val in (None, index) and (signal.is_multiplexer or chance.random() < 0.7):
            ends = sorted(int((end - signal.offset) / signal.factor)
                          for end in (signal.min, signal.max))
            raw = index if signal.is_multiplexer else chance.choice(
                [*ends, chance.randint(*ends), *signal.values])
            word = word & ~(2**signal.size - 1 << signal.start_bit) | raw << signal.start_bit
    return word.to_bytes(8, "little")


def meaning(decoded):
    """What the DBC file says of a raw value, in the terms of our JSON."""
    signal = decoded.signal
    label = signal.values.get(decoded.raw_value)
    if label:
        return {"true": True, "false": False, "unavailable": None, "error": None}.get(label, label)
    if "true unless 0" in signal.comment:
        return True
    is_number = set(signal.values.values()) <= {"unavailable", "error"}
    return decoded.phys_value if is_number and signal.min <= decoded.phys_value <= signal.max else None


def compare(matrix, config):
    """Returns the signals that had a value at least once."""
    chance = random.Random(1939)
    sent = [(frame, random_data(chance, frame)) for frame in matrix.frames for _ in range(150)]
    log = "".join(f"({number}.0) can0 {frame.arbitration_id.id:08X}#{data.hex()}\n"
                  for number, (frame, data) in enumerate(sent, 1))
    messages = {message["time"]: message for message in decode(PLAUSIBLE + log, config=config)}
    seen = set()
    for number, (frame, data) in enumerate(sent, 1):
        message = messages[number]
        theirs = [value for value in frame.decode(data).values() if not value.signal.is_multiplexer]
        ours = {name: value for name, value in message["values"].items() if name not in DERIVED}
        assert {our_name(value.signal): meaning(value) for value in theirs} == ours, data.hex()
        assert set(message.get("assumed", [])) - DERIVED == {
            our_name(value.signal) for value in theirs if value.signal.attributes.get("Assumed")}
        seen |= {(message["device"], name) for name, value in ours.items() if value is not None}
    return seen


def test_canmatrix_decodes_random_frames_as_we_do(tmp_path):
    matrix, warnings = export(CONFIG, tmp_path)
    devices = [device for device, _ in compare(matrix, CONFIG)]
    assert warnings == ""
    # The fields in each manual, and four lamps where it has DM1.
    assert {device: devices.count(device) for device in devices} == {
        "charger": 52, "equalizer": 38 + 4, "old": 35, "sensor": 2, "aux": 4 + 4, "engine": 1 + 4}


def test_units_and_multiplexing(tmp_path):
    frames = {frame.arbitration_id.id: frame for frame in export(CONFIG, tmp_path)[0].frames}
    current = frames[0x18FFD61E].signal_by_name("battery_12v_current")
    assert (current.unit, current.factor, current.offset) == ("A", Decimal("0.05"), -1600)
    assert frames[0x18FFD91E].signal_by_name("battery_24v_soc").mux_val == 4
    assert "assumed" in frames[0x18FF001A].signal_by_name("supply_voltage").comment
    assert all(frame.arbitration_id.extended for frame in frames.values())


def test_odd_names_and_texts_stay_names_and_texts(tmp_path):
    config = tmp_path / "odd.yaml"
    config.write_text(ODD_CONFIG, encoding="utf-8")
    matrix, warnings = export(config, tmp_path)
    assert "2nd-ecu.late is left out" in warnings
    assert [ecu.name for ecu in matrix.ecus] == ["_2nd_ecu", "_2nd_ecu_2"]
    first, second, mode = matrix.frames[1].signals
    assert (first.name, second.name, first.unit) == ("a_b", "a_b_2", "°C")
    assert second.comment == "2nd-ecu.a_b: say 'hi', / ?"
    assert mode.values[0] == "a 'b', c"
    names = [signal.name for signal in matrix.frames[2].signals]
    assert len(set(names)) == 4 and max(map(len, names)) == 32
    mode.values[0] = 'a "b"; c'
    assert len([name for device, name in compare(matrix, config) if device == "2nd-ecu"]) == 6 + 4


@pytest.mark.parametrize("arguments, status, cause", [
    ([], 2, "-c CONFIG"), (["-c", CONFIG, "--json"], 2, "JSON"),
    (["-c", "absent.yaml"], 1, "absent.yaml")])
def test_wrong_arguments_are_named(arguments, status, cause):
    result = run("canbatt", "dbc", *arguments)
    assert (result.returncode, result.stdout) == (status, "") and cause in result.stderr
