# An order server on OpenJDK 17, with a warehouse and a worker on each modelled core, under a closed
# loop of HTTP requests. docs/workloads/java.md describes it.
packages: [openjdk-17-jre-headless, libecj-java]
programs: [qflex-load]
files:
  src: /srv/src
  jvm.options: /srv/jvm.options
  java.sh: /srv/java.sh
  ../common/jobs.sh: /srv/jobs.sh
parameters:
  items: 20k
  customers: 10k
  mix: order=45 payment=35 status=8 delivery=4 stock=4 search=4
  skew: 0.0
  connections: 8
  young_per_core: 3MiB
  old_per_core: 32MiB
  quiet_collections: 20
  jvm_options: -server
memory: 1GiB # booting takes three times the image, most of which is the class library
memory_per_core: 80MiB
client_cores: 2
setup: . /srv/java.sh; compile
run: . /srv/java.sh; serve
client: . /srv/java.sh; generate_load
ready: . /srv/java.sh; await_steady_state
