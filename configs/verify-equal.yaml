# Two copies of a table, in any row order. Here the flights stand for both.
command: verify equal
inputs: [data/flights.csv.zip, data/flights.csv.zip]
column: [carrier, flight, tailnum, time_hour]
