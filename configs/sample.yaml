# Ten flights at random, long ones more likely.
command: sample
inputs: [data/flights.csv.zip]
size: 10
weight: distance
