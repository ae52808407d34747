"""What is true in a simulation: the stock's start, its past, and how it changes."""
