# Is each airline's network in one piece?
command: graph components
inputs: [data/flights.csv.zip]
source: origin
target: dest
by: carrier
