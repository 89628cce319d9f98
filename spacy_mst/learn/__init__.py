"""Update rules, losses and averaging."""
