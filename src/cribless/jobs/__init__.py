"""Running tools and jobs, and knowing which are finished."""
