devices:
  charger: {type: adel, address: 0x80}
  equalizer: {type: vanner80}
  old: {type: vanner70, address: 0x1F}
  sensor: {type: vanner-sensor, address: 16}
  aux:
    type: axiomatic
    faults:
      - {spn: 520448, fmi: 3, text: supply voltage high}
      - {spn: 520449, fmi: 4, text: output shorted}
  engine:
    type: j1939
    address: 0
    signals:
      speed: {pgn: 61444, byte: 3, bits: 16, resolution: 0.125, unit: rpm}
    faults:
      - {spn: 110, fmi: 0, text: coolant hot}
      - {spn: 100, fmi: 1, text: oil pressure low}
