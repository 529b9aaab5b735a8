# About how many flights of each airline took off?
command: count
inputs: [data/flights.csv.zip]
column: dep_time
by: carrier
error: 0.05
