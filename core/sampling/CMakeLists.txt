# Filled in by the sampling library.
