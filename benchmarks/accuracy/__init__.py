"""Measure again the tables of docs/accuracy.md, nearly all through the real commands."""
