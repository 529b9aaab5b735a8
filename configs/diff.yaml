# The rows that two copies of a table do not share. Here the flights stand for both.
command: diff
inputs: [data/flights.csv.zip, data/flights.csv.zip]
key: [time_hour, carrier, flight]
