#!/bin/busybox sh
# shellcheck shell=dash
# What the workloads with an nginx share. The one on modelled core N listens on port 8000 + N.
# Workers behind one port would get unequal shares of a few lasting connections.

# shellcheck source=workloads/common/jobs.sh
. /srv/jobs.sh
# shellcheck source=workloads/common/checks.sh
. /srv/checks.sh

# ports_of CORES: of the first so many.
ports_of() {
    seq 8000 $((8000 + $1 - 1))
}

# The first read of a file sets its time of access and moves its pages to another list.
read_site() {
    find /srv/www -type f -exec cat {} + >/dev/null
}

# start_nginx CORES: in the background, with their logs on standard output.
start_nginx() {
    local port
    for port in $(ports_of "$1"); do
        sed "s/@PORT@/$port/" /srv/nginx.conf >"/run/nginx-$port.conf"
        taskset -c $((port - 8000)) nginx -e stderr -c "/run/nginx-$port.conf" 2>&1 &
    done
}

# Servers that are well say nothing.
fail_at_first_line() {
    local line
    read -r line
    echo "$line"
    return 1
}

# request_pages CORES CONNECTIONS PAGES SKEW: keeps each core's connections busy, for ever.
request_pages() {
    local port
    for port in $(ports_of "$1"); do
        await_port "$port"
    done
    # shellcheck disable=SC2046 # a word for each port
    exec qflex-load http $(ports_of "$1") --path '/{key}.html' --keys "$3" --skew "$4" \
        --connections "$2" --in-flight $(($1 * $2)) \
        --threads $((QFLEX_CLIENT_CORES < $1 * $2 ? QFLEX_CLIENT_CORES : $1 * $2)) \
        --ready-file /run/ready --ready-after $((100 * $1 * $2))
}
