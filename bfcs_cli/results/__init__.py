"""Scored blocks and what is made of them: matrix, edge list, summary, work directory."""
