# Every device type, and every key but those in can0.yaml. The paths are relative to the folder that
# the programs run in.
bus:
  interface: unix:bus
  mode: active
  address: 0xFB
socket:
  path: canbatt.sock
  write_group: 4242
state_dir: state
devices:
  charger: {type: adel, address: 0x80}
  equalizer: {type: vanner80, allow_assumed_writes: true}
  old: {type: Vanner70, address: "31"}
  tray_1: {type: vanner-sensor, address: 16, optional: true}
  genset: {type: j1939-power, address: 0xEA, sleeps: true}
  trailer: {type: j1939, address: 0xC8, sleeps: true, awake_with: genset, other_faults: warning}
  starter:
    type: battery
    nominal: 24
    voltage: equalizer.battery_24v.voltage
    current: equalizer.battery_24v.current
    engine: engine
    charger: charger
    chemistry: lead
    alarms:
      overcharge: {above: 25, for: 0}
  aux:
    type: axiomatic
    address: 0x1A
    j1939_name: 0x80008D1814400001
    signals:
      battery.voltage: &millivolts {resolution: 0.001}
      supply.voltage: *millivolts
      charge.stage: {labels: {1: precharge, 2: bulk}}
    faults:
      - {spn: 520448, fmi: 3, text: supply voltage high}
      - {spn: 520450, fmi: 0, level: ignore, advice: Nothing needs doing.}
    feeds:
      - {source: equalizer.battery_12v.voltage, pgn: 0xFF80, byte: 1, bit: 0, bits: 8,
         resolution: 0.1, offset: 5, period: 0.5}
  engine:
    type: j1939
    address: 0
    signals:
      speed: {pgn: 61444, index: none, byte: 3, bits: 16, resolution: 0.125, unit: rpm, period: 2,
              meaning: Speed of the crankshaft}
      coolant: {pgn: 65300, index: 1, byte: 1, bits: 8, offset: -40, unit: degC, kind: number,
                raw_min: 1, raw_max: 200, period: on_change}
      energy: {pgn: 65300, index: 1, byte: 2, bits: 8, unit: kWh}
      power: {pgn: 65300, index: 1, byte: 3, bits: 8, unit: kW}
      charge: {pgn: 65300, index: 1, byte: 4, bits: 8, unit: Ah}
      running: {pgn: 65300, index: 1, byte: 5, bit: 2, bits: 1, kind: bool}
      alarm.leak: {pgn: 65300, index: 1, byte: 6, bits: 8, kind: nonzero}
      gear: {pgn: 65300, index: 1, byte: 7, bits: 8, kind: enum, labels: {0: park, 1: drive}}
      too_high: {pgn: 61444, byte: 0, bits: 8, raw_max: 100}
      absent: {pgn: 61444, byte: 1, bits: 8}
      demand: {pgn: 0xEF00, destination: 0x21, byte: 0, bits: 8}
      torque: {pgn: 61444, byte: 5, bits: 16, signed: true, byte_order: big}
    alarms:
      fast: {signal: speed, above: 0, clear: 0, for: 0, level: critical, text: It runs, advice: Stop it.}
      slow: {signal: speed, below: 1, level: ignore}
      parked: {signal: gear, is: park, for: 3600}
      leak: {level: warning, for: 0}
