"""Searching: the plan for each query, the engines, and one ordered stream of rows."""
