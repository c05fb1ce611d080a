"""What is assumed of operands, and what is claimed of results. It is trusted."""
