# How are the flights read, and what is in each column?
command: schema
inputs: [data/flights.csv.zip]
