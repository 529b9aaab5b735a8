rows: {min: 300000}
unique: [time_hour, carrier, flight]
columns:
  origin: {type: text, nulls: 0, values: [EWR, JFK, LGA]}
  dest: {length: 3, distinct: {min: 50}}
  dep_delay: {nulls: {max: 5%}, quantiles: {0.99: {max: 240}}}
  time_hour: {type: timestamp, min: 2013-01-01}
