"""Finished results: computing their statistics, opening them, and building their pages and figures."""
