"""Alphabets, and reading sequence files."""
