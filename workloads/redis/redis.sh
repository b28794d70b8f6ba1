#!/bin/busybox sh
# shellcheck shell=dash
# The steps of the Redis workload. Server N runs on modelled core N and listens on port 7000 + N.

keys=16384
value_bytes=512
# Each connection has one batch of requests in flight, so these set the mix as well as the load.
batch=8
get_connections=18
set_connections=2
hits_before_ready=2000

servers=$(seq 0 $((QFLEX_CORES - 1)))

# `{ job A & job B & } | await_first_exit` ends when either does, with its status. Busybox's
# `wait -n` misses a job that fails.
job() {
    "$@" >&2
    echo $?
}

await_first_exit() {
    read -r status
    return "$status"
}

# ask SERVER COMMAND: for polling, since redis-cli takes millions of instructions to start.
ask() {
    printf '%s\r\nQUIT\r\n' "$2" | nc 127.0.0.1 $((7000 + $1))
}

serve() {
    echo 1 >/proc/sys/vm/overcommit_memory # as Redis asks
    for server in $servers; do
        job taskset -c "$server" redis-server --bind 127.0.0.1 --port $((7000 + server)) \
            --save '' --appendonly no --loglevel warning &
    done | await_first_exit
}

# populate SERVER: a script in the server spares a round trip for each key.
populate() {
    local stored
    until ask "$1" ping >/dev/null 2>&1; do sleep 0.002; done
    stored=$(redis-cli -p $((7000 + $1)) --eval /srv/populate.lua , $keys $value_bytes)
    [ "$stored" = $keys ] || { echo "cannot populate Redis server $1: $stored" && return 1; }
}

# request SERVER COMMAND CONNECTIONS: for ever.
request() {
    taskset -c $((QFLEX_CORES + $1 % QFLEX_CLIENT_CORES)) redis-benchmark -p $((7000 + $1)) \
        -t "$2" -c "$3" -P $batch -r $keys -d $value_bytes -n 2000000000 -l --csv >/dev/null
}

load_server() {
    populate "$1" || return
    touch "/run/populated-$1"
    {
        job request "$1" get $get_connections &
        job request "$1" set $set_connections &
    } | await_first_exit
}

generate_load() {
    for server in $servers; do
        job load_server "$server" &
    done | await_first_exit
}

await_hits() {
    local counts
    while :; do
        counts=$(ask "$1" 'info stats' | awk -F: '/^keyspace_(hits|misses):/ { printf "%d ", $2 }')
        case $counts in
        *' 0 ') [ "${counts%% *}" -lt $hits_before_ready ] || return 0 ;;
        *) echo "Redis server $1 should only hit, but its hits and misses are: $counts" && return 1 ;;
        esac
        sleep 0.002
    done
}

await_steady_load() {
    renice -n -20 -p $$ # or it would queue behind the load for the client cores
    for server in $servers; do
        until [ -e "/run/populated-$server" ]; do sleep 0.002; done
    done
    for server in $servers; do
        await_hits "$server"
    done
}
