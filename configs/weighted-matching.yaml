# If each airline could keep one destination, and no two the same, which cover the most miles?
command: graph matching
inputs: [data/flights.csv.zip]
source: carrier
target: dest
two-sided: true
weighted: true
weight: distance
