# As many flight numbers as possible, each paired with a different airport that it has served.
command: graph matching
inputs: [data/flights.csv.zip]
source: flight
target: dest
two-sided: true
error: 0.01
