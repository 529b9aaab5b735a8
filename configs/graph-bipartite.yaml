# Do the airports fall into two sides, with every route running between them?
command: graph bipartite
inputs: [data/flights.csv.zip]
source: origin
target: dest
