# The devices that are written to. There is one equalizer, because two take each other's commands.
# The charger's address makes its clear-history cross-talk.
bus: {interface: unix:bus}
socket: {path: canbatt.sock}
state_dir: state
devices:
  charger: {type: adel, address: 0x84}
  equalizer: {type: vanner80}
