# LB-SPR on a file of lengths. docs/lengths.md explains each line.
report: length_assessment
file: example   # simulated; or the path of your file, relative to this one

# Required with your own file, in its unit of length:
# linf: 50.41
# mk: 0.968
# l50: 37.0
# l95: 40.0

# Only if a message asks:
# columns: {N: count, Haul: ignore}
# select: {Stock: cod}
# plus_group: true

model: gtg
spr_limit: 0.2
spr_target: 0.4
