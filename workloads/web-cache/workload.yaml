# nginx assembling pages from fragments that memcached holds. docs/workloads/web-cache.md has more.
packages: [nginx, memcached]
programs: [qflex-load]
components: {web: 2, cache: 1}
files:
  ../common/jobs.sh: /srv/jobs.sh
  ../common/checks.sh: /srv/checks.sh
  ../web/nginx.sh: /srv/nginx.sh
  ../web/nginx.conf: /srv/nginx.conf
  site.conf: /srv/site.conf
  upstream.conf: /srv/upstream.conf
  web-cache.sh: /srv/web-cache.sh
  pages.awk: /srv/pages.awk
parameters:
  pages: 2048
  fragments: 3 # in each page
  fragment_size: 3KiB
  skew: 0.8 # the exponent of Zipf's law; 0 makes all pages equally popular
  connections: 8 # for each core of the web tier
client_cores: 2
client_share: 1
setup: . /srv/web-cache.sh; create_site
run: . /srv/web-cache.sh; serve
client: . /srv/web-cache.sh; generate_load
ready: . /srv/jobs.sh; await_file /run/ready
