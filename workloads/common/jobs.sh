#!/bin/busybox sh
# shellcheck shell=dash
# Shell functions that the bundled workloads share.

# `{ job A & job B & } | await_first_exit` ends when either does, with its status. Busybox's
# `wait -n` misses a job that fails.
job() {
    "$@" >&2
    echo $?
}

await_first_exit() {
    local status
    read -r status
    return "$status"
}

# await_file PATH
await_file() {
    until [ -e "$1" ]; do sleep 0.002; done
}

# await_port PORT: until something listens on it. It does not connect, since a server may log a
# client that says nothing.
await_port() {
    local listening
    listening=$(printf ':%04X 0*:0000 0A ' "$1")
    until grep -qs "$listening" /proc/net/tcp /proc/net/tcp6; do sleep 0.002; done
}
