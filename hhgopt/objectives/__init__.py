"""What is maximized: targets, penalties and limits, and the chain rule through them."""
