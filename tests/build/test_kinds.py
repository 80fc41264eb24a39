"""A new member of an enum does not build until it has its name or its words."""

import pytest


@pytest.mark.parametrize("header, enum, source", [
    ("health/findings.h", "bus_trouble", "health/findings"),
    ("health/findings.h", "bus_trouble", "health/wording"),
    ("health/findings.h", "finding_kind", "health/wording"),
    ("model/alarm.h", "level", "model/alarm"),
    ("model/alarm.h", "alarm_test", "model/alarm"),
    ("model/signal.h", "kind", "model/signal"),
    ("model/signal.h", "kind", "config/load_signals"),
    ("model/signal.h", "quality", "model/signal"),
    ("model/signal.h", "origin", "protocol/describe"),
    ("config/yaml_tree.h", "shape", "config/keys"),
    ("state/state.h", "name_state", "checkpoint/description"),
    ("state/battery_state.h", "motion", "checkpoint/description"),
])
def test_a_member_without_its_row_fails_the_build(make, root, tmp_path, header, enum, source):
    before, opening, after = (root / "lib" / header).read_text().partition(f"enum {enum} {{")
    changed = tmp_path / "lib" / header
    changed.parent.mkdir(parents=True)
    changed.write_text(f"{before}{opening} ADDED, {after}")
    output = make(f"BUILD={tmp_path}/build", f"CPPFLAGS=-iquote {tmp_path}", "CFLAGS=-O0",
                  f"{tmp_path}/build/lib/{source}.o", status=2)
    assert "ADDED" in output or "each kind of field has a word" in output
