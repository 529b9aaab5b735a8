# Which of the tickets 1 to 7 was not handed in.
command: verify missing
inputs: [configs/tickets.csv]
column: ticket
