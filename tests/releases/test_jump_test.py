"""0.1.0's default jump test was abd-lm. What was stored under it does not change its meaning."""

import json
import sqlite3
from contextlib import closing

from app.settings import Settings
from tests.releases.fixtures import Release
from tests.support.deployment import served

OWN_TERMS = {"label": "mine", "terms": ["c_dwm", "j_neg_d"]}
UNCHANGED = [
    {"name": "har", "jump_test": "abd-lm"},
    {"name": "har-j", "label": "under bns", "terms": ["j_d"]},
    {"label": "no jumps", "terms": ["bv_dwm"]},
    "har-cd",
]
AVERAGE = {"name": "avg-equal", "label": "both", "members": ["har", OWN_TERMS]}


def test_published_models_keep_their_test_and_the_default_measures_take_the_new_one(tmp_path):
    data_dir = Release("0.1.0").unpack("store", tmp_path)
    with closing(sqlite3.connect(data_dir / "volcast.db")) as connection, connection:
        listed = json.dumps([OWN_TERMS, AVERAGE, *UNCHANGED])
        connection.execute("UPDATE tickers SET publish = ? WHERE symbol = 'BETA'", [listed])

    with served(Settings.model_construct(data_dir=data_dir), None) as client:
        tests = {
            label: client.forecast("BETA", model=label, horizons=1)["specification"]["model"][
                "jump_test"
            ]
            for label in ("mine", "har-cd", "under bns")
        }
        publish = client.read("/tickers/BETA")["publish"]
        default, former = client.measures("BETA"), client.measures("BETA", jump_test="abd-lm")

    pinned = OWN_TERMS | {"jump_test": "abd-lm"}
    assert publish == [pinned, AVERAGE | {"members": ["har", pinned]}, *UNCHANGED]
    assert tests == {"mine": "abd-lm", "har-cd": "abd-lm", "under bns": "bns"}
    assert (default[0]["untested_reason"], former[0]["untested_reason"]) == (None, "short_history")
