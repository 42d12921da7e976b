"""Charts, each described once as data and marks, and drawn from that both on the page and as a still figure."""
