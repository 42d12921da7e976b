"""Charts. Each is described once as data and marks, and is drawn from that both on the page and as a static figure."""
