import pytest

from volcast.errors import InputError
from volcast.quant.options import MeasureOptions


@pytest.mark.parametrize(
    ("changes", "code", "words"),
    [
        ({"jump_test": "abdlm"}, "unknown_jump_test", "Did you mean 'abd-lm'"),
        ({"jump_test": ["bns"]}, "unknown_jump_test", "bns"),
        ({"sampling": "tick"}, "unknown_sampling", "business"),
        ({"periodicity": None}, "unknown_periodicity", "'none'"),
        ({"alfa": 0.05}, "unknown_option", "Did you mean 'alpha'"),
        ({"alpha": 5}, "invalid_option", "0.05 is the 5% level"),
        ({"alpha": float("nan")}, "invalid_option", "alpha"),
        ({"sampling_seconds": 0}, "invalid_option", "from 1 to 86400"),
        ({"sampling_seconds": True}, "invalid_option", "whole number"),
        ({"periodicity_window": 21}, "invalid_option", "from 22 to 1008"),
        ({"noise_robust": "yes"}, "invalid_option", "true or false"),
        ({"jump_test": "none", "drift_robust": True}, "conflicting_options", "Choose a test"),
        ({"jump_test": "bns-sequential", "noise_robust": True}, "conflicting_options", "abd-lm"),
        ({"sampling": "business", "periodicity": "all"}, "conflicting_options", "time of day"),
        ({"sampling": "business", "noise_robust": True}, "conflicting_options", "dense grid"),
        ({"periodicity": "all", "noise_robust": True}, "conflicting_options", "cancels"),
    ],
)
def test_bad_options_are_refused_with_the_reason(changes, code, words):
    with pytest.raises(InputError, match=words) as refusal:
        MeasureOptions().with_changes(changes)
    assert refusal.value.code == code


@pytest.mark.parametrize(
    ("given", "same"),
    [
        ({"jump_test": "none", "alpha": 0.05}, {"jump_test": "none", "periodicity": "none"}),
        ({"periodicity": "none", "periodicity_window": 60}, {"periodicity": "none"}),
        ({"jump_test": "lm", "noise_robust": True}, {"jump_test": "abd-lm", "noise_robust": True}),
        (
            {"jump_test": "bns-staggered", "noise_robust": True},
            {"jump_test": "bns", "noise_robust": True},
        ),
    ],
)
def test_options_without_effect_are_reset(given, same):
    assert MeasureOptions(**given).canonical() == MeasureOptions(**same)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"jump_test": "lm", "alpha": 0.05, "periodicity_window": 60, "drift_robust": True},
        {"jump_test": "none", "periodicity": "all", "periodicity_window": 22},
    ],
)
def test_options_with_effect_are_kept(changes):
    assert MeasureOptions(**changes).canonical() == MeasureOptions(**changes)
