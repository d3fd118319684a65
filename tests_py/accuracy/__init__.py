"""The estimates of the error, and the warnings that come from them."""
