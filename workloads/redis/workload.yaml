# Redis as a cache: a server on each modelled core, each with 16,384 values of 512 bytes, under a
# closed-loop load of uniformly random keys. A server and its clients need about 25 MiB, so raise
# `memory` past 12 cores.
packages: [redis-server]
files: {redis.sh: /srv/redis.sh, populate.lua: /srv/populate.lua}
client_cores: 2
client_share: 1.5
run: . /srv/redis.sh; serve
client: . /srv/redis.sh; generate_load
ready: . /srv/redis.sh; await_steady_load
