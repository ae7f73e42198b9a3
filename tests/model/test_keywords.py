import pandas as pd
import pytest

from cait_rbridge import CAIT, InputError, cait
from cait_rbridge.baselines import MOB


@pytest.mark.parametrize(
    ("call", "hint"),
    [
        (lambda: CAIT(minbucket=5), "'min_bucket'"),
        (lambda: CAIT().set_params(Alpha=0.1), "'alpha'"),
        (lambda: CAIT(cluster=[1]), "Give it to fit"),
        (lambda: CAIT().fit([], [], [], clusters=[]), "'cluster'"),
        (lambda: cait("y ~ a | x", pd.DataFrame(), stratum="s"), "'strata'"),
        (lambda: MOB(alpah=0.1), "'alpha'"),
    ],
)
def test_an_unknown_keyword_gets_the_nearest_real_one(call, hint):
    with pytest.raises(InputError, match=hint) as caught:
        call()
    assert isinstance(caught.value, TypeError)
