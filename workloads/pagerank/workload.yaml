# PageRank on a generated power-law graph, with a thread on each modelled core.
programs: [pagerank]
parameters: {vertices: 1M, degree: 8, exponent: 2.5, seed: 1}
setup: mkfifo /run/ready # to poll for a file would slow the iteration that is timed
run: >
  exec pagerank --vertices "$VERTICES" --degree "$DEGREE" --exponent "$EXPONENT"
  --seed "$SEED" --ready-file /run/ready
ready: cat /run/ready
