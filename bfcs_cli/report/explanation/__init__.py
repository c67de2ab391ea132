"""The evidence for one edge, as text, JSON and a figure."""
