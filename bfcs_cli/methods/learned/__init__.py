"""The learned prior: one triplet per pair, judged with weights that are fitted to the data."""
