# The devices of `make demo`. The paths are relative to the folder that the programs run in.
bus:
  interface: unix:bus
socket:
  path: canbatt.sock
state_dir: state
devices:
  charger: {type: adel, address: 0x80}
  equalizer: {type: vanner80}
  aux:
    type: axiomatic
    # The manual has no stage numbers or fault codes. These are the simulator's.
    signals:
      charge.stage: {labels: {0: halted, 1: precharge, 2: bulk, 3: absorption, 4: float}}
    faults:
      - {spn: 520448, fmi: 3, text: supply voltage high}
      - {spn: 520448, fmi: 4, text: supply voltage low}
  probe: {type: vanner-sensor, address: 16}
  engine:
    type: j1939
    address: 0
    signals:
      battery.voltage: {pgn: 65271, byte: 4, bits: 16, resolution: 0.05, unit: V, period: 1}
