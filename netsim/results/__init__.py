"""The results of a run as DataFrames, and the files that they are saved in."""
