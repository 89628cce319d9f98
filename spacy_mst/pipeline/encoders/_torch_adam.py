"""thinc's Adam, done by torch in one sweep over the weights where thinc makes eight."""

from collections.abc import Sequence

import torch
from thinc.api import Optimizer


class FusedAdam:
    """Follows a thinc optimizer's settings and schedule, with the moments kept in torch."""

    def __init__(self, optimizer: Optimizer, weights: Sequence[torch.nn.Parameter]) -> None:
        self.optimizer, self._weights = optimizer, weights
        self._adam = torch.optim.AdamW(weights, fused=True)

    @staticmethod
    def can_replace(optimizer: Optimizer) -> bool:
        """Return whether this is plain Adam, with weight decay at most."""
        return (
            type(optimizer) is Optimizer
            and min(optimizer.b1, optimizer.b2) > 0
            and (optimizer.L2_is_weight_decay or not optimizer.L2)
            and not optimizer.use_radam
            and optimizer.averages is None
        )

    def step(self, rate_scale: float) -> None:
        """Update the weights that have a gradient, and drop the gradients."""
        own = self.optimizer
        for gradient in (weights.grad for weights in self._weights if own.grad_clip):
            if gradient is not None and (norm := float(gradient.norm())) > own.grad_clip:
                gradient *= own.grad_clip / norm
        self._adam.param_groups[0].update(
            lr=own.learn_rate * rate_scale, betas=(own.b1, own.b2), eps=own.eps, weight_decay=own.L2
        )
        self._adam.step()
        self._adam.zero_grad()
