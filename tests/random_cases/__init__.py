"""Small random cases that combine every feature, and the laws that all must obey.

`python -m tests.random_cases FIRST LAST` tries many seeds; see its `--help`.
"""
