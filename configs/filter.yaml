# Every flight of the aircraft that a file lists.
command: filter
inputs: [data/flights.csv.zip]
column: tailnum
keys: configs/aircraft.txt
