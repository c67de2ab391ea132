"""Trigger (Chen, Emmert-Streib and Storey 2007). See docs/comparison.md."""
