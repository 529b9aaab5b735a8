# Beam downloads Prism on first use, unless prism_location names the program.
runner: PrismRunner
environment_type: LOOPBACK
