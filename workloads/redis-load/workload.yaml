# Redis as a cache, under qflex-load: a server on each modelled core, and skewed keys.
packages: [redis-server]
programs: [qflex-load]
files: {redis-load.sh: /srv/redis-load.sh, ../common/jobs.sh: /srv/jobs.sh}
parameters:
  keys: 16k # in each server
  value_size: 512B
  skew: 0.9
  writes: 10%
  in_flight: 4 # for each core
  connections: 32 # to each server
  depth: 1
memory_per_core: 64MiB
client_cores: 1
client_share: 2.5 # a request costs the client about as much as the server
run: . /srv/redis-load.sh; serve
client: . /srv/redis-load.sh; offer_load
ready: . /srv/jobs.sh; await_file /run/ready
