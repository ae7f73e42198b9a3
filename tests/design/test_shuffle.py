"""The compiled shuffle against NumPy's, so that a seed means the same with and without it."""

import numpy as np
import pytest

from cait_rbridge import CAIT
from cait_rbridge.design import randomisation
from cait_rbridge.study import SETTINGS


@pytest.mark.parametrize("shape", [(4, 1), (50, 2), (7, 3, 5), (3, 1024), (3, 1025), (1, 70_001)])
@pytest.mark.parametrize("kind", [float, np.intp, np.float32])
def test_a_shuffle_equals_numpys_and_leaves_the_generator_where_it_does(shape, kind):
    values = np.arange(np.prod(shape), dtype=kind).reshape(shape)
    ours, numpys = np.random.default_rng(1), np.random.default_rng(1)
    expected = numpys.permuted(values, axis=-1)
    np.testing.assert_array_equal(randomisation.shuffled(values, ours), expected)
    assert ours.bit_generator.state == numpys.bit_generator.state


@pytest.mark.parametrize("name", ["weak", "strata-null", "3-arms-continuous-null"])
def test_the_p_values_do_not_depend_on_the_kernel(monkeypatch, name):
    setting = SETTINGS[name]
    trial = setting.draw(np.random.default_rng(2), setting.n)

    def p_values():
        model = CAIT(**trial.settings).fit(trial.X, trial.y, trial.treatment, **trial.fit)
        return model.heterogeneity_tests()["p_value"].tolist()

    found = p_values()
    monkeypatch.setattr(randomisation, "compiled", lambda: None)
    assert found == p_values()
