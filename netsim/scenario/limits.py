"""Limits, well above real use, past which input is refused before any work starts."""

FILE_BYTES = 5_000_000
NODES = 2_000
ROLES = 4_000  # nodes, each counted once for every stream that it is in
EDGES = 100_000
BITS = 1_000_000
INTERVALS = 3_000_000
SAMPLES = 10_000
MOLECULES = 10**15  # whole numbers up to here are exact as floats
TRIALS = 10**12
LOOKAHEAD = 1_000
PERIOD = 10_000
NAME_LENGTH = 100
SWEEP_POINTS = 100_000
TRACE_ROWS = 5_000_000
SAMPLE_ROWS = 20_000_000
# Nodes × bits, which sets the memory that a single trial takes.
NODE_BITS = 10_000_000
# The table of responses between nodes: its entries, and the samples evaluated to fill it.
RESPONSES = 120_000_000
RESPONSE_SAMPLES = 5_000_000_000
# Bounds on a quantity in SI, within which no formula overflows.
SMALLEST, LARGEST = 1e-30, 1e30

# Symbols times cells, in the table of a modulation and a code.
LEVELS = 2**23
