#!/bin/busybox sh
# shellcheck shell=dash
# The steps of the Java workload. Worker N runs on modelled core N and listens on port 8000 + N.

# shellcheck source=workloads/common/jobs.sh
. /srv/jobs.sh

java=/usr/lib/jvm/java-17-openjdk-arm64/bin/java # no alternative links it into the PATH
first_port=8000
last_port=$((first_port + QFLEX_CORES - 1))

# ecj only ever prints a warning or an error, and either fails the setup. Its own run is too short
# to repay the optimising compiler.
compile() {
    local messages
    messages=$(taskset -c 0 $java -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:-UsePerfData -Xmn64m \
        -cp /usr/share/java/ecj.jar org.eclipse.jdt.internal.compiler.batch.Main \
        -11 -proc:none -d /srv/classes /srv/src 2>&1) || messages="$messages (status $?)"
    [ -z "$messages" ] || { echo "cannot compile the server: $messages" && return 1; }
}

serve() {
    local young=$((YOUNG_PER_CORE * QFLEX_CORES))
    local heap=$((young + OLD_PER_CORE * QFLEX_CORES))
    ln -s /proc/$$/task /run/jvm-threads
    set -f
    # shellcheck disable=SC2086 # the options and the mix are lists of words
    exec $java @/srv/jvm.options -Xms$heap -Xmx$heap -Xmn$young \
        -XX:ActiveProcessorCount="$QFLEX_CORES" -XX:ParallelGCThreads="$QFLEX_CORES" $JVM_OPTIONS \
        -cp /srv/classes Server $first_port "$QFLEX_CORES" "$ITEMS" "$CUSTOMERS" $MIX
}

# threads PATTERN: the folders in /proc of the JVM's threads whose names match.
threads() {
    local name folder
    for folder in /run/jvm-threads/*; do
        read -r name <"$folder/comm"
        # shellcheck disable=SC2254 # it is a pattern
        case $name in $1) echo "$folder" ;; esac
    done
}

# Java cannot pin a thread, and Linux would move them about after each pause.
pin_threads() {
    local folder name
    for folder in $(threads 'worker-*') $(threads 'GC Thread#*'); do
        read -r name <"$folder/comm"
        taskset -c -p $((${name##*[-#]} % QFLEX_CORES)) "${folder##*/}" >/dev/null || return
    done
}

generate_load() {
    local entry
    await_file /run/jvm-threads
    until [ "$(threads 'worker-*' | wc -l)" = "$QFLEX_CORES" ]; do sleep 0.05; done
    pin_threads || return
    touch /run/serving
    set --
    for entry in $MIX; do
        set -- "$@" --path "/${entry%=*}/{key}=${entry#*=}"
    done
    # shellcheck disable=SC2046 # a word for each port
    exec qflex-load http $(seq $first_port $last_port) "$@" --keys "$CUSTOMERS" --skew "$SKEW" \
        --connections "$CONNECTIONS" --in-flight $((CONNECTIONS * QFLEX_CORES)) \
        --threads "$QFLEX_CLIENT_CORES"
}

# nanoseconds_run FOLDER...: by all of those threads.
nanoseconds_run() {
    local folder nanoseconds rest sum=0
    for folder; do
        read -r nanoseconds rest <"$folder/schedstat" || return
        sum=$((sum + nanoseconds))
    done
    echo $sum
}

# The compilers are done once they have not run at all during so many collections under load. The
# collections measure the work done, and come about as often on any number of cores.
await_steady_state() {
    local compilers spent was_spent=unknown collections since=0
    renice -n -20 -p $$ >/dev/null # or it would queue behind the load for the client cores
    until [ -e /run/serving ]; do sleep 0.05; done
    compilers=$(threads 'C[12] Compiler*')
    while :; do
        sleep 0.01
        collections=$(grep -c 'Pause Young' /run/jvm.log || :)
        # shellcheck disable=SC2086 # a word for each thread
        spent=$(nanoseconds_run $compilers)
        if [ "$spent" != "$was_spent" ]; then
            was_spent=$spent since=$collections
        elif [ $((collections - since)) -ge "$QUIET_COLLECTIONS" ]; then
            break
        fi
    done
    echo "The JIT has settled, after $((spent / 1000000)) ms of compiling."
}
