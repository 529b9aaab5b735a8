# An old table and a new one, or their saved profiles. Here the flights stand for both.
command: compare
inputs: [data/flights.csv.zip, data/flights.csv.zip]
column: [carrier, dest, dep_delay, distance]
