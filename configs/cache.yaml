# How many aircraft records must each airport keep at hand? Flights are taken in row order.
command: cache
inputs: [data/flights.csv.zip]
column: tailnum
by: origin
size: [100, 500, 2000]
