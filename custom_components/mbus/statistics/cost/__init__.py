"""Keep the cost in the Energy dashboard in step with the consumption."""
