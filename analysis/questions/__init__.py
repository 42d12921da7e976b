"""The answers of `netsim route` and `netsim predict`, which are printed and not stored."""
