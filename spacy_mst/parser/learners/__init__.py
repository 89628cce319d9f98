"""The parser's update rules."""
