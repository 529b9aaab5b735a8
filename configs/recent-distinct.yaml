# How many different aircraft left each New York airport in the last week of 2013.
command: recent
inputs: [data/flights.csv.zip]
distinct: true
column: [tailnum]
last: 7d
time-column: time_hour
by: [origin]
