"""Writes sessions to MCAP files, reads them, and plays them again."""
