#!/bin/busybox sh
# shellcheck shell=dash
# The steps of the redis-load workload. Server N runs on modelled core N and listens on 7000 + N.

first_port=7000

# Past its greeting, Redis logs only what is wrong.
await_complaint() {
    local line
    while read -r line; do
        case $line in
        *'Redis is starting'* | *'just started' | *'Configuration loaded' | *'Server initialized') ;;
        *) echo "$line" && return 1 ;;
        esac
    done
}

run_server() {
    taskset -c "$1" redis-server --bind 127.0.0.1 --port $((first_port + $1)) --save '' \
        --appendonly no --loglevel warning 2>&1
    echo "error: Redis server $1 ended with status $?"
}

serve() {
    echo 1 >/proc/sys/vm/overcommit_memory # as Redis asks
    for server in $(seq 0 $((QFLEX_CORES - 1))); do
        run_server "$server" &
    done | await_complaint
}

offer_load() {
    # shellcheck disable=SC2046 # each port is a word
    qflex-load redis $(seq $first_port $((first_port + QFLEX_CORES - 1))) \
        --threads "$QFLEX_CLIENT_CORES" --connections "$CONNECTIONS" --depth "$DEPTH" \
        --in-flight $((IN_FLIGHT * QFLEX_CORES)) --keys "$KEYS" --value-size "$VALUE_SIZE" \
        --skew "$SKEW" --writes "$WRITES" --populate \
        --ready-file /run/ready --ready-after $((1000 * QFLEX_CORES))
}
