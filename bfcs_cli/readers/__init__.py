"""Input formats: one file per format, one labelled matrix out."""
