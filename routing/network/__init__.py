"""The network at one instant: its links, the modes that use them, and the searches over them."""
