# Whether each of the six seats was taken once.
command: verify permutation
inputs: [configs/tickets.csv]
column: seat
n: 6
