"""What every layer needs: parameters, errors, compilation, threads and progress."""
