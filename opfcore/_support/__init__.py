"""Helpers that every package may use: errors, checks, files, JSON, HTML and threads."""
