#!/bin/sh
# Holds the list of types in lib/devices/catalog.h against the files that define their parts.
list=lib/devices/catalog.h
status=0

# Takes a struct, a folder, the beginning of the names of its files, and the names to find there.
check() {
    for name in $4; do
        grep -q "^const struct $1 $name = " "$2/$3"*.c && continue
        echo "$list names $name: define it as a const struct $1 in $2/${3}NAME.c" >&2
        status=1
    done
}

column() {
    sed -n "s/^ *X(\(.*\), \(.*\), \(.*\)).*/\\$1/p" $list
}

check codec lib/devices '' "$(column 1)"
check type_rules tools/lib/makers '' "$(column 2)"
check model tools/sim model_ "$(column 3)"
codecs=$(sed -n 's/^const struct codec \([a-z0-9_]*\) = .*/\1/p' lib/devices/*.c)
for name in $codecs; do
    grep -qw "$name" $list && continue
    echo "$name is in no list: give it a line under EACH_TYPE in $list" >&2
    status=1
done
exit $status
