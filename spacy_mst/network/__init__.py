"""The network beside the linear models: an encoder, and heads that score tags and trees."""
