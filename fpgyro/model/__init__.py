"""What is asked: the cells, and the flow that they swim in."""
