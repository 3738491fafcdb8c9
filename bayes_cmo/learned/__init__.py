"""What was learned from assessed stocks, and its training."""
