# Whether any ticket was used twice.
command: verify distinct
inputs: [configs/tickets.csv]
column: ticket
