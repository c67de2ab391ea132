"""Whole jobs, from settings to files: read, prepare, plan, scan, write."""
