# Redis as a cache: a server on each modelled core, each with 16,384 values of 512 bytes, under a
# closed-loop load of uniformly random keys.
packages: [redis-server]
files: {redis.sh: /srv/redis.sh, populate.lua: /srv/populate.lua}
memory_per_core: 64MiB # which raises the default memory past 8 cores
client_cores: 2
client_share: 1.5
run: . /srv/redis.sh; serve
client: . /srv/redis.sh; generate_load
ready: . /srv/redis.sh; await_steady_load
