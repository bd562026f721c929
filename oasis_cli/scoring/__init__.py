"""Matrices, gap costs and the parameters of E-values."""
