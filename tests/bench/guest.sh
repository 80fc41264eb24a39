#!/bin/bash
# guest.sh BUILD ROUNDS CASE:RATE...: runs in the guest. The daemon and candump hear the same frames
# on can0 at the same time. Prints, for each round, the case and the CPU nanoseconds of each.
set -euo pipefail
build=$1 rounds=$2
shift 2
cp "$build"/{canbattd,canbatt,tests/bench/play} "$build"/bench/{*.frames,guest.yaml} /tmp
cd /tmp
for link in can0 can1; do ip link set "$link" up type can bitrate 1000000; done
./canbattd -c guest.yaml 2>daemon.log &
daemon=$!
candump -L can0 >/dev/null &
candump=$!
cpu() { cut -d ' ' -f 1 "/proc/$1/schedstat"; }
counter() { ./canbatt -s /tmp/socket --json status | jq ".bus.$1"; }

sleep 2
for case in "$@"; do
    ./play can1 "${case#*:}" <"${case%:*}.frames"
    for ((round = 0; round < rounds; round++)); do
        received=$(counter rx) before=("$(cpu $daemon)" "$(cpu $candump)")
        ./play can1 "${case#*:}" <"${case%:*}.frames"
        sleep 0.1
        echo "result ${case%:*} $(($(cpu $daemon) - before[0])) $(($(cpu $candump) - before[1]))" \
            "$(($(counter rx) - received)) $(counter dropped)"
    done
done
