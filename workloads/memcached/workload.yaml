# One memcached server with a worker thread on each modelled core, under skewed keys.
packages: [memcached]
programs: [qflex-load]
files: {memcached.sh: /srv/memcached.sh, ../common/jobs.sh: /srv/jobs.sh}
parameters:
  keys: 64k
  value_size: 512B
  skew: 0.9
  writes: 10%
  in_flight: 16 # for each core
  connections: 16 # for each core
  depth: 1
client_cores: 1
client_share: 2.5 # a request costs the client about as much as the server
run: . /srv/memcached.sh; serve
client: . /srv/memcached.sh; offer_load
ready: . /srv/jobs.sh; await_file /run/ready
