#!/bin/sh
# Sends one request straight to the socket with socat, and prints the reply.
# Usage: request.sh get charger.battery.voltage
set -eu

# -t keeps socat waiting for the reply after its input has ended; a write can take a minute.
printf '%s\n' "$*" | socat -t 600 - "UNIX-CONNECT:${CANBATT_SOCKET:-/run/canbatt/canbatt.sock}"
