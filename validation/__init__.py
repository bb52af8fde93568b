"""Comparisons with experiment and exact solutions. `make validate` runs them at full size."""
