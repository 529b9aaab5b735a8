# Renting a machine costs 1 a day and buying it 4. When to buy, not knowing how long it is needed?
# Each cost is a multiple of what the best choice in hindsight would have cost.
command: plan minimax
inputs: [configs/minimax-costs.csv]
