# How late does each airline leave?
command: stats
inputs: [data/flights.csv.zip]
column: dep_delay
by: carrier
quantile: [0.5, 0.9, 0.99]
