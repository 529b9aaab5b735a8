# How many aircraft left each airport in each four weeks?
command: distinct
inputs: [data/flights.csv.zip]
column: tailnum
by: origin
window: 4w
time-column: time_hour
