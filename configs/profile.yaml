# Every figure of a few columns of the 2013 New York flights. `make demo` fetches them.
command: profile
inputs: [data/flights.csv.zip]
column: [tailnum, dest, dep_delay, distance]
