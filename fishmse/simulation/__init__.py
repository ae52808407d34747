"""Random streams, the operating model, observation, the closed loop and its results."""
