"""Traffic demands, and how flows share the rates of the links."""
