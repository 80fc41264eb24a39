# The keys for a CAN controller. This file is only checked, and never run.
bus: {interface: can0, bitrate: 250k, restart_ms: 100, mode: listen}
socket: {path: /run/canbatt/canbatt.sock, write_group: canbatt}
state_dir: /var/lib/canbatt
devices:
  charger: {type: adel, address: 0xBF}
