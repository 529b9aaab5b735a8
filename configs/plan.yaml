# What would each sketch take to answer for the flights within 1%?
command: plan
error: 0.01
expected: 336776
