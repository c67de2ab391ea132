"""The scan of BFCS with BGe scores as evidence. See docs/comparison.md."""
