"""The paper's plan: how many hops a route should have, and where its relays would ideally stand."""
