"""Optimisation problems: optimal power flow, feeder planning and plain functions."""
