import numpy as np
import pytest

from anysched_common.model.estimate import GAP_GRID
from anysched_estimator.gap_model import GapModel

CURVE = -np.log(GAP_GRID) / 12


def fitted(points, scales):
    return GapModel(points, np.outer(scales, CURVE).astype(np.float32))


def test_the_feature_that_matters_is_found_among_useless_ones():
    features = np.random.default_rng(0).normal(size=(300, 8))
    model = fitted(features, np.where(features[:, 3] > 0, 1.0, 0.1))
    asked = np.zeros((2, 8))
    asked[:, 3] = -1, 1
    gaps = model.predict(asked)
    assert gaps[:, 0] / CURVE[0] == pytest.approx([0.1, 1], abs=0.05)


def test_a_step_is_spread_over_nearby_times_and_keeps_its_height():
    step = np.where(GAP_GRID < 0.01, 0.5, 0).astype(np.float32)
    model = GapModel(np.zeros((1, 1)), step[None])
    [gaps] = model.predict(np.zeros((1, 1)))
    assert (np.diff(gaps) <= 0).all()
    assert np.interp([1e-5, 1e-3, 0.1, 1], GAP_GRID, gaps) == pytest.approx(
        [0.5, 0.5, 0, 0], abs=1e-4
    )
    assert np.interp(0.015, GAP_GRID, gaps) > 0.05


def test_a_long_history_keeps_its_old_kinds_of_instance():
    old = np.arange(20_000) < 3000
    model = fitted(old[:, None].astype(float), np.where(old, 1.0, 0.1))
    gaps = model.predict(np.array([[1.0], [0.0]]))
    assert gaps[:, 0] / CURVE[0] == pytest.approx([1, 0.1], abs=0.01)
