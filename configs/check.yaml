# Whether the flights keep their rules.
command: check
inputs: [data/flights.csv.zip]
rules: configs/rules/flights.yaml
