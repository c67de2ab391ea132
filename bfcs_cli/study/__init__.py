"""The aligned, cleaned data set, and the steps that make it."""
