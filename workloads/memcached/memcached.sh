#!/bin/busybox sh
# shellcheck shell=dash
# The steps of the memcached workload.
# shellcheck source=workloads/common/jobs.sh
. /srv/jobs.sh

port=11211
all_connections=$((CONNECTIONS * QFLEX_CORES))

# A table that is too small would be doubled at some later second, perhaps while it is sampled.
hash_power() {
    local power=16
    while [ $((1 << power)) -lt "$KEYS" ]; do power=$((power + 1)); done
    echo $power
}

pin_workers() {
    local task name core=0
    for task in "/proc/$1/task/"*; do
        read -r name <"$task/comm"
        if [ "$name" = mc-worker ]; then
            taskset -c -p $core "${task##*/}" >/dev/null || return
            core=$((core + 1))
        fi
    done
    [ $core = "$QFLEX_CORES" ] || { echo "error: memcached has $core workers" && return 1; }
}

run_server() {
    # An item has a header, and its slab class rounds it up by as much as a quarter.
    local mebibytes=$((64 + KEYS * (VALUE_SIZE + 128) * 3 / 2 / 1048576))
    memcached --user nobody --listen 127.0.0.1 --port $port --threads "$QFLEX_CORES" \
        --memory-limit $mebibytes --disable-evictions --conn-limit $((all_connections + 1024)) \
        --extended "hashpower=$(hash_power)" &
    local server=$!
    await_port $port
    pin_workers $server && touch /run/pinned
    wait $server
    echo "error: memcached ended with status $?"
}

# memcached prints nothing unless something is wrong.
serve() {
    { run_server 2>&1 & } | head -n 1
    return 1
}

offer_load() {
    await_file /run/pinned
    qflex-load memcached $port --threads "$QFLEX_CLIENT_CORES" --connections $all_connections \
        --depth "$DEPTH" --in-flight $((IN_FLIGHT * QFLEX_CORES)) --keys "$KEYS" \
        --value-size "$VALUE_SIZE" --skew "$SKEW" --writes "$WRITES" --populate \
        --ready-file /run/ready --ready-after $((KEYS / 2 + 500 * QFLEX_CORES))
}
