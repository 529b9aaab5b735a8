# Of the destinations that an aircraft flew to, what share did it fly to again?
command: repeats
inputs: [data/flights.csv.zip]
key: tailnum
column: dest
