"""`netsim design`: the smallest constellation, or the fewest gateways, that meets a target."""
