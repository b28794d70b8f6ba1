# Compressible flow on an unstructured mesh, with a thread on each modelled core.
programs: [mesh]
parameters: {side: 500, seed: 1}
setup: mkfifo /run/ready # to poll for a file would slow the iteration that is timed
run: >
  exec mesh --side "$SIDE"
  --seed "$SEED" --ready-file /run/ready
ready: cat /run/ready
