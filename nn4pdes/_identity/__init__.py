"""Digests of values, functions and cases, which tell whether stored work is of the same ones."""
