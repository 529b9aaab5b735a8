# How many flights from each airport went to Boston, and to Honolulu?
command: frequency
inputs: [data/flights.csv.zip]
column: dest
item: [BOS, HNL]
by: origin
