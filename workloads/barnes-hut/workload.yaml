# A star cluster by Barnes and Hut's method, with a thread on each modelled core.
programs: [barnes-hut]
parameters: {bodies: 30k, angle: 1.0, seed: 1}
setup: mkfifo /run/ready # to poll for a file would slow the iteration that is timed
run: >
  exec barnes-hut --bodies "$BODIES" --angle "$ANGLE"
  --seed "$SEED" --ready-file /run/ready
ready: cat /run/ready
