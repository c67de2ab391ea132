"""Compiled building blocks. Importing them loads numba, so import them where they are used."""
