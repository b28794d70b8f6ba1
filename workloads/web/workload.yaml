# nginx serving static files of varied size and popularity. docs/workloads/web.md has more.
packages: [nginx]
programs: [qflex-load]
files:
  ../common/jobs.sh: /srv/jobs.sh
  ../common/checks.sh: /srv/checks.sh
  nginx.sh: /srv/nginx.sh
  nginx.conf: /srv/nginx.conf
  web.sh: /srv/web.sh
  files.awk: /srv/files.awk
parameters:
  files: 4096
  file_size: 8KiB # the mean
  skew: 0.8 # the exponent of Zipf's law; 0 makes all files equally popular
  connections: 8 # for each modelled core
  sendfile: "off" # with `on`, the content never passes through a modelled core's caches
client_cores: 2
client_share: 1.5
setup: . /srv/web.sh; create_site
run: . /srv/web.sh; serve
client: . /srv/web.sh; generate_load
ready: . /srv/jobs.sh; await_file /run/ready
