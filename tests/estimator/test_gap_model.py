import numpy as np
import pytest

from anysched_common.model.estimate import GAP_GRID
from anysched_estimator.gap_model import GapModel

CURVE = -np.log(GAP_GRID) / 12


def fitted(features, scales, worst_case_ms=1000.0):
    worst = np.broadcast_to(worst_case_ms, len(scales))
    return GapModel(
        features, worst, np.outer(scales, CURVE).astype(np.float32), scales * worst / 10
    )


def test_the_feature_that_matters_is_found_among_useless_ones():
    features = np.random.default_rng(0).normal(size=(300, 8))
    model = fitted(features, np.where(features[:, 3] > 0, 1.0, 0.1))
    asked = np.zeros((2, 8))
    asked[:, 3] = -1, 1
    gaps, first_ms = model.predict(asked, np.full(2, 5000.0))
    assert gaps[:, 0] / CURVE[0] == pytest.approx([0.1, 1], abs=0.05)
    assert first_ms == pytest.approx([50, 500], abs=25)


def test_the_worst_case_time_serves_where_features_say_nothing():
    worst = np.geomspace(100, 10_000, 60)
    model = fitted(np.zeros((60, 1)), np.where(worst > 1000, 1.0, 0.1), worst)
    gaps, _ = model.predict(np.zeros((2, 1)), np.array([200.0, 5000.0]))
    assert gaps[:, 0] / CURVE[0] == pytest.approx([0.1, 1], abs=0.1)


def test_a_step_is_spread_over_nearby_times_and_keeps_its_height():
    step = np.where(GAP_GRID < 0.01, 0.5, 0).astype(np.float32)
    model = GapModel(np.zeros((1, 1)), np.ones(1), step[None], np.zeros(1))
    [gaps], _ = model.predict(np.zeros((1, 1)), np.ones(1))
    assert (np.diff(gaps) <= 0).all()
    assert np.interp([1e-5, 1e-3, 0.1, 1], GAP_GRID, gaps) == pytest.approx(
        [0.5, 0.5, 0, 0], abs=1e-4
    )
    assert np.interp(0.015, GAP_GRID, gaps) > 0.05


def test_a_long_history_keeps_its_old_kinds_of_instance():
    old = np.arange(20_000) < 3000
    model = fitted(old[:, None].astype(float), np.where(old, 1.0, 0.1))
    gaps, _ = model.predict(np.array([[1.0], [0.0]]), np.full(2, 1000.0))
    assert gaps[:, 0] / CURVE[0] == pytest.approx([1, 0.1], abs=0.01)
