# How many ordered pairs of flights were flown by the same aircraft?
command: moment
inputs: [data/flights.csv.zip]
column: tailnum
order: 2
