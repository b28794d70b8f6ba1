#!/bin/busybox sh
# shellcheck shell=dash
# The steps of the PostgreSQL workload.

# shellcheck source=workloads/common/jobs.sh
. /srv/jobs.sh
# shellcheck source=workloads/common/checks.sh
. /srv/checks.sh

programs=/usr/lib/postgresql/15/bin
export PGDATA=/srv/database PGHOST=127.0.0.1 PGUSER=postgres PGDATABASE=postgres
export PGSSLMODE=disable PGGSSENCMODE=disable
export TZ=UTC # which spares initdb a search through every zone

sessions=$((CONNECTIONS * QFLEX_CORES))

# as_nobody PROGRAM ARGUMENT...: the server refuses to run as root.
as_nobody() {
    local program="$programs/$1"
    shift
    start-stop-daemon --start --chuid nobody:nogroup --exec "$program" -- "$@"
}

# Before initdb, which is most of the boot.
check_parameters() {
    local script
    [ "$SCALE" -ge 1 ] || refuse scale "must be at least 1"
    [ "$CONNECTIONS" -ge 1 ] || refuse connections "must be at least 1"
    case $PROTOCOL in
    simple | extended | prepared) ;;
    *) refuse protocol "is '$PROTOCOL'; give simple, extended or prepared" ;;
    esac
    for script in ${SCRIPT:-nothing}; do
        echo "$script" | grep -qxE '(tpcb-like|simple-update|select-only)(@[1-9][0-9]*)?' ||
            refuse script "has '$script'; give tpcb-like, simple-update or select-only, with any @WEIGHT"
    done
}

# reserve_huge_pages MEBIBYTES
reserve_huge_pages() {
    echo $(($1 / 2)) >/proc/sys/vm/nr_hugepages
    [ "$(cat /proc/sys/vm/nr_hugepages)" = $(($1 / 2)) ] ||
        refuse scale "needs $1 MiB of huge pages; raise workload.memory"
}

create_cluster() {
    local buffer_mebibytes=$((32 + 18 * SCALE)) most_connections=$((100 + 4 * sessions))
    check_parameters
    reserve_huge_pages $((buffer_mebibytes * 11 / 10 + most_connections / 16 + 24))
    rm -rf $programs/../lib/bitcode /usr/lib/*/libLLVM* /usr/lib/*/libz3* # room that only JIT needs
    require_room $(((64 + 20 * SCALE) << 20))
    mkdir "$PGDATA"
    chown nobody:nogroup "$PGDATA"
    as_nobody initdb --username=postgres --auth=trust --no-locale --no-sync >/dev/null
    cat /srv/postgresql.conf - >>"$PGDATA/postgresql.conf" <<END
shared_buffers = ${buffer_mebibytes}MB
max_connections = $most_connections
END
}

# Ends at the first line after those of the start.
watch_log() {
    local line
    while read -r line; do
        echo "$line"
        [ ! -e /run/serving ] || break
        case $line in *'ready to accept connections') touch /run/serving ;; esac
    done
    return 1
}

serve() {
    { as_nobody postgres 2>&1 & } | watch_log
}

# With room left in each page, an update stays in its page from the first, as it later would.
populate() {
    local updates=false
    case $SCRIPT in *update* | *tpcb*) updates=true ;; esac
    $programs/pgbench --initialize --init-steps=tgp --quiet --scale="$SCALE" --fillfactor=90 &&
        $programs/psql --quiet --set=ON_ERROR_STOP=1 --set=updates=$updates --file=/srv/warm.sql >/dev/null
}

# qflex-drive reads pgbench's log from a terminal, which a kernel thread feeds. That is the client's
# work, so it must stay off the modelled cores.
provide_terminals() {
    mkdir -p /dev/pts
    mount -t devpts devpts /dev/pts &&
        sed -n 's/^Cpus_allowed:\s*//p' /proc/self/status >/sys/devices/virtual/workqueue/cpumask
}

generate_load() {
    local script
    for script in $SCRIPT; do
        set -- "$@" --builtin="$script"
    done
    await_file /run/serving
    populate && provide_terminals || return
    # One client core is left for qflex-drive, so that it tells of each transaction at once.
    exec qflex-drive --connections $sessions --threads $((QFLEX_CLIENT_CORES - (QFLEX_CLIENT_CORES > 1))) \
        --ready-file /run/ready --ready-after $((20 * sessions)) \
        -- $programs/pgbench --protocol="$PROTOCOL" "$@"
}
