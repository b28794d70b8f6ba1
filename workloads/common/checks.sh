#!/bin/busybox sh
# shellcheck shell=dash
# Shell functions with which a workload's setup turns down its parameters.

# refuse PARAMETER REASON
refuse() {
    echo "workload.parameters.$1 $2" >&2
    exit 1
}

# require_room BYTES: files may fill only half of the guest's RAM.
require_room() {
    local free
    free=$(($(stat -f -c '%a * %S' /)))
    [ "$1" -le "$free" ] && return
    echo "the data needs $(($1 >> 20)) MiB, and $((free >> 20)) MiB is free;" \
        "raise workload.memory by twice the difference" >&2
    exit 1
}
