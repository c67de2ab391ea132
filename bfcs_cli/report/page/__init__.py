"""The HTML report: one file that draws itself in the browser."""
