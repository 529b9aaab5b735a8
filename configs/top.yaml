# Where do most flights go?
command: top
inputs: [data/flights.csv.zip]
column: dest
k: 5
