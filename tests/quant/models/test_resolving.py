import subprocess
import sys

import pytest

from volcast.errors import InputError
from volcast.quant.models import catalogue, resolve_model, resolve_models
from volcast.quant.models.registry import SETS
from volcast.quant.options import MeasureOptions


@pytest.mark.parametrize(
    ("request_", "code", "words"),
    [
        ("har-cjj", "unknown_model", "Did you mean 'har-cj'"),
        ({"name": "har", "estimater": "wls"}, "unknown_option", "Did you mean 'estimator'"),
        ({"name": "har", "terms": ["rs_ng_d"]}, "unknown_term", "Did you mean 'rs_neg_d'"),
        ({"name": "har", "guard": ["mean"]}, "unknown_guard", "Valid: default"),
        ({"name": "har-j", "jump_test": "bsn"}, "unknown_jump_test", "bns"),
        ({"name": "auto", "estimator": "wls"}, "option_not_applicable", "takes: label"),
        ({"name": "log-har", "guard": "mean"}, "option_not_applicable", "'guard'"),
        ({"name": "avg-equal", "refresh": 1}, "option_not_applicable", "'refresh'"),
        ({"name": "log-har", "terms": ["js_d"]}, "invalid_option", "can be negative"),
        ({"name": "har", "terms": ["rv_d", "rv_dwm"]}, "invalid_option", "appears twice"),
        ({"name": "har", "terms": []}, "invalid_option", "1 to 24"),
        ({"name": "har", "label": 3}, "invalid_option", "printable text"),
        ({"name": "ewma", "decay": 1.0}, "invalid_option", "at most 0.99"),
        ({"name": "avg-mse", "members": ["har"]}, "invalid_option", "2 to 100"),
        ({"name": "avg-mse", "members": ["har", "harq", "avg-rank"]}, "invalid_option", "not av"),
        (
            {"name": "avg-mse", "members": ["har", {"name": "harq", "target": "bv"}]},
            "invalid_option",
            "same target",
        ),
        ("set:periodicity", "invalid_model", "set of models"),
        ({"label": "x"}, "invalid_model", "needs a name"),
    ],
)
def test_bad_requests_are_refused(request_, code, words):
    with pytest.raises(InputError, match=words) as caught:
        resolve_model(request_)
    assert caught.value.code == code


@pytest.mark.parametrize(
    "requests", [["har", "har"], ["set:periodicity", {"name": "har", "estimator": "wls"}]]
)
def test_duplicate_labels_are_refused(requests):
    with pytest.raises(InputError, match="labelled 'har'"):
        resolve_models(requests)


def test_sets_share_their_common_models():
    labels = [model.label for model in resolve_models([*SETS, "har"])]
    assert len(labels) == len(set(labels))
    assert {"har", "harp-q", "avg-minvar", "har-cj[jo]", "shar"} <= set(labels)


def test_a_sets_options_reach_the_members_of_its_averages():
    average = resolve_models([{"name": "set:jump-activity", "noise_robust": True}])[-1]
    assert [member.measuring.noise_robust for member in average.members] == [True] * 9


def test_only_options_that_matter_need_measuring():
    default = MeasureOptions()
    assert resolve_model({"name": "har", "jump_test": "bns"}).measure_options() == {default}
    bns = MeasureOptions(jump_test="bns", alpha=0.01, periodicity="none")
    assert resolve_model("har-j").measure_options() == {default, bns}
    assert resolve_model("harp").measure_options() == {default, MeasureOptions(periodicity="all")}


def test_the_catalogue_describes_what_can_be_asked_for():
    entries = {entry.name: entry for entry in catalogue()}
    assert all(resolve_models([{"name": name, **e.defaults}]) for name, e in entries.items())
    assert entries["harq"].equation == "y = const + b1 rv_d + b2 rv_w + b3 rv_m + b4 rvq_d"
    assert entries["harq"].measures == ("rv", "rq")


def test_the_catalogue_loads_no_heavy_library():
    code = (
        "import sys; from volcast.quant.models import catalogue; catalogue();"
        "print(sorted({'statsmodels', 'pandas', 'scipy.stats'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_jump_test_tells_models_apart_only_if_a_term_feels_it():
    assert resolve_model({"name": "har", "jump_test": "abd-lm"}) == resolve_model("har")
    assert resolve_model({"name": "har-cd", "jump_test": "abd-lm"}) == resolve_model("har-cd")
    assert resolve_model({"name": "har-cd", "jump_test": "spot"}) != resolve_model("har-cd")


def members(name, **options):
    return {model.label: model for model in resolve_models([{"name": name, **options}])}


@pytest.mark.parametrize("options", [{}, {"periodicity": "none"}])
def test_harps_baselines_are_unfiltered_and_its_own_models_stay_filtered(options):
    found = members("set:periodicity", **options)
    filters = {label: model.regressor_options().periodicity for label, model in found.items()}
    assert (filters["har-j"], filters["har-cj"]) == ("none", "none")
    assert {kind for label, kind in filters.items() if label.startswith("harp")} == {"all"}
    with pytest.raises(InputError, match="filtered twin"):
        members("set:periodicity", periodicity="all")


def test_liaos_set_runs_each_model_under_each_test_with_the_mean_guard():
    found = members("set:jump-tests")
    crossed = {(m.terms, m.measuring.jump_test) for label, m in found.items() if label != "har"}
    assert len(crossed) == 10 * 9 == len(found) - 1
    assert {model.guard for model in found.values()} == {"mean"}
    narrowed = members("set:jump-tests", jump_test="jo")
    assert (len(narrowed), narrowed["har-cd"].measuring.jump_test) == (11, "jo")
    assert len(members("set:jump-tests", noise_robust=True)) == 1 + 10 * 7


def test_bus_set_prunes_on_mse_and_takes_a_preaveraging_window():
    assert members("set:jump-activity")["avg-rank"].loss == "mse"
    average = members("set:jump-activity", noise_robust=True, theta=1, loss="qlike")["avg-mse"]
    assert (average.loss, average.members[0].measuring.theta) == ("qlike", 1.0)


def test_a_papers_own_form_of_a_model_stands_beside_the_catalogues():
    found = {model.label: model for model in resolve_models(["set:jump-tests", "har"])}
    assert (found["har"].guard, found["har[jump-tests]"].guard) == ("default", "mean")
