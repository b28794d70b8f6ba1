#!/bin/busybox sh
# shellcheck shell=dash
# The steps of the web-cache workload. The web tier has the first cores.

# shellcheck source=workloads/web/nginx.sh
. /srv/nginx.sh

keys=$((PAGES * FRAGMENTS))
# memcached rounds an item up by at most a quarter.
cache_bytes=$((keys * (FRAGMENT_SIZE + 128) * 4 / 3))

create_site() {
    [ "$PAGES" -ge 1 ] || refuse pages "must be at least 1"
    [ "$FRAGMENTS" -ge 1 ] || refuse fragments "must be at least 1"
    [ "$CONNECTIONS" -ge 1 ] || refuse connections "must be at least 1"
    [ "$QFLEX_FIRST_CORE_WEB" = 0 ] || { echo "list web first in workload.components" && exit 1; }
    mkdir /srv/www
    require_room $((PAGES * 4096 + cache_bytes))
    awk -v folder=/srv/www -v pages="$PAGES" -v fragments="$FRAGMENTS" -f /srv/pages.awk
    read_site
}

# Its table is large enough from the start, and no thread is left to sort the new items, so all it
# does in the population is answer.
start_memcached() {
    local power=16
    while [ $((1 << power)) -lt $keys ]; do power=$((power + 1)); done
    taskset -c "$QFLEX_CPUS_CACHE" memcached --user=nobody --listen=127.0.0.1 --port=11211 \
        --threads="$QFLEX_CORES_CACHE" --conn-limit=16384 --disable-evictions \
        --memory-limit=$((64 + cache_bytes / 1048576)) \
        --extended=hashpower=$power,no_lru_maintainer,no_lru_crawler 2>&1 &
}

serve() {
    {
        start_memcached
        start_nginx "$QFLEX_CORES_WEB"
    } | fail_at_first_line
}

generate_load() {
    await_port 11211
    qflex-load memcached 11211 --keys $keys --value-size "$FRAGMENT_SIZE" --populate --requests 1 \
        >/dev/null || return
    request_pages "$QFLEX_CORES_WEB" "$CONNECTIONS" "$PAGES" "$SKEW"
}
