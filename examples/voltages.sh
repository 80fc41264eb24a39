#!/bin/sh
# Prints each current voltage as a line of CSV, with canbatt and jq.
set -eu

reply=$(canbatt get --json '*.voltage')
printf '%s\n' "$reply" | jq -r '
    .values | to_entries[] | select(.value.quality == "ok")
    | [.key, .value.value, .value.unit, if .value.assumed then "assumed" else "" end] | @csv'
