"""A year of catch, death and ageing: the compiled steps, and the population that takes them."""
