import numpy as np
import pytest
from scipy import stats

from fem_pile.studies.fit.statistics import uncertainty
from verification.back_analysis import MOMENT, coverage, table_t5_2


def test_artas_table_t5_2_errata_aside():
    rows = [row for row in table_t5_2() if row.ours is not None]
    assert len(rows) == 12
    for row in rows:
        # He read moments from charts, or rounded them to one digit.
        tolerance = 0.1 if row.quantity == MOMENT else 0.02
        assert row.ours == pytest.approx(row.expected, rel=tolerance), row


def test_interval_of_a_mean_is_students():
    sample = np.array([1.0, 1.4, 0.7, 1.2, 0.9])
    found = uncertainty(np.ones((5, 1)), sample - sample.mean(), 0.95, False, 1e-4)
    assert found.half_width[0] == pytest.approx(stats.t.ppf(0.975, 4) * stats.sem(sample))


@pytest.mark.parametrize("proportional", [False, True])
@pytest.mark.parametrize("stated", [False, True])
@pytest.mark.parametrize("terms", [1, 2])
def test_coverage_of_a_linear_problem(proportional, stated, terms):
    H, random = np.linspace(0.1, 1, 10), np.random.default_rng(0)
    J = np.column_stack([H, H**3])[:, :terms]
    sd = J.sum(axis=1) if proportional else np.ones(10)
    J, sd = (J / sd[:, None], np.ones(10)) if stated else (J, sd)
    hits = []
    for noise in sd * random.standard_normal((2000, 10)):
        error = np.linalg.lstsq(J, noise)[0]
        hits.append(abs(error) < uncertainty(J, noise - J @ error, 0.95, stated, 1e-4).half_width)
    assert 0.92 < np.mean(hits) < 0.99


@pytest.mark.parametrize("noise", ["constant", "proportional"])
@pytest.mark.slow
def test_fits_to_noisy_tests_hold_the_truth(noise):
    assert coverage(noise, stated=False, trials=15) >= 0.8  # 95 % less three standard errors
