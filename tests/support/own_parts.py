"""Copies of the loss term, as a user would write them."""

import numpy as np


def traceable_loss(state):
    return (state.s_from + state.s_to).real.sum(axis=1)


def untraceable_loss(state):
    return np.array([float(loss) for loss in traceable_loss(state)])
