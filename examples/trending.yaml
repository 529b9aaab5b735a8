# Each minute's distinct users and top items, from the Kafka of `make cluster`.
command: profile
inputs: [kafka://127.0.0.1:9092/events]
column: [user, item]
window: 1m
time-column: time
lateness: 5s
