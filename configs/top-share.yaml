# Which carriers and destinations have more than 5% of the miles flown?
command: top
inputs: [data/flights.csv.zip]
column: [carrier, dest]
weight: distance
threshold: 0.05
