#!/bin/busybox sh
# shellcheck shell=dash
# The steps of the web workload.

# shellcheck source=workloads/web/nginx.sh
. /srv/nginx.sh

create_site() {
    [ "$FILES" -ge 1 ] || refuse files "must be at least 1"
    [ "$FILE_SIZE" -ge 16 ] || refuse file_size "must be at least 16B"
    [ "$CONNECTIONS" -ge 1 ] || refuse connections "must be at least 1"
    case $SENDFILE in
    on | off) echo "sendfile $SENDFILE;" >/srv/site.conf ;;
    *) refuse sendfile "is '$SENDFILE'; give on or off" ;;
    esac
    mkdir /srv/www
    require_room $((FILES * (FILE_SIZE + 4096)))
    awk -v folder=/srv/www -v files="$FILES" -v mean="$FILE_SIZE" -f /srv/files.awk
    read_site
}

serve() {
    start_nginx "$QFLEX_CORES" | fail_at_first_line
}

generate_load() {
    request_pages "$QFLEX_CORES" "$CONNECTIONS" "$FILES" "$SKEW"
}
