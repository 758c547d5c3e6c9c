"""The methods, the searches around them, and the pipeline that runs and judges them."""
