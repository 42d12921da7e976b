"""Where to build gateways."""
