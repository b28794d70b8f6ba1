# PostgreSQL under pgbench, with its database in memory. docs/workloads/postgres.md has more.
packages: [postgresql-15]
programs: [qflex-drive]
files:
  ../common/jobs.sh: /srv/jobs.sh
  ../common/checks.sh: /srv/checks.sh
  postgres.sh: /srv/postgres.sh
  postgresql.conf: /srv/postgresql.conf
  warm.sql: /srv/warm.sql
parameters:
  scale: 2 # each is 100,000 accounts, or 16 MiB
  script: simple-update # pgbench's own, with any weights, as in `select-only@9 tpcb-like@1`
  connections: 4 # for each modelled core
  protocol: prepared # or simple, or extended
memory: 1280MiB # most of it is for booting, since the package brings LLVM and Perl
client_cores: 3
client_share: 2
setup: . /srv/postgres.sh; create_cluster
run: . /srv/postgres.sh; serve
client: . /srv/postgres.sh; generate_load
ready: . /srv/jobs.sh; await_file /run/ready
