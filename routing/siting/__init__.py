"""Choosing where to build gateways."""
