# In which hours did a few airlines send off far more flights than usual?
command: floods
inputs: [data/flights.csv.zip]
column: carrier
time-column: time_hour
window: 1h
factor: 2.5
