"""The five papers: their stocks, published results and comparisons."""
