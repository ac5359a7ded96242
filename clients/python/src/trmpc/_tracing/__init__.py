"""Turns Python functions into problem text, by calling them on values that record their use."""
