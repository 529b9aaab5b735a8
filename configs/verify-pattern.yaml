# Did each New York airport have flights in every month of 2013, in order? `make demo` fetches them.
command: verify pattern
inputs: [data/flights.csv.zip]
pattern: 1+ 2+ 3+ 4+ 5+ 6+ 7+ 8+ 9+ 10+ 11+ 12+
column: month
time-column: time_hour
by: [origin]
