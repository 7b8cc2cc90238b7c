"""From counts to answers: tallies, intervals, DataFrames and result files."""
