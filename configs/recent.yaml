# How many flights left each New York airport in the last week of 2013. `make demo` fetches them.
command: recent
inputs: [data/flights.csv.zip]
last: 7d
time-column: time_hour
by: [origin]
