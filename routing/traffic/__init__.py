"""What is asked of the network, and how the links' rates are shared."""
