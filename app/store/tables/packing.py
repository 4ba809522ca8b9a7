"""JSON that every publication writes and no query looks into, at about a third of its size."""

import zlib
from typing import Any

from pydantic_core import from_json
from sqlalchemy import Dialect, LargeBinary, TypeDecorator

from app.store.database import dump_json

_MARK = b"\x01"
_RAW_DEFLATE, _MEMORY_LEVEL = -12, 4
# Stored values point into these words, so they never change. Other words need another mark.
_WORDS = (
    b'{"kind":null,"timezone":null,"stamp":null,"bar_seconds":null,"columns":null,"date":null,'
    b'"day_first":null,"decimal":null,"encoding":null,"units":null,"symbol":null}'
    b'{"upload_id":"","ticker":"","kind":"daily","trades","quotes","kind":"bars","rows_read":'
    b'"rows_kept":"dropped":{"outside_session":"dropped":{},"sessions":1,"first_session":"20'
    b'","last_session":"20","assumptions":{"calendar":"XNYS","container":"parquet","container":'
    b'"text","encoding":"utf-8","separator":",","header_line":1,"first_data_line":2,"decimal":'
    b'"point","columns":{"time":"time","date","symbol":"symbol","ticker","close":"close","open":'
    b'"open","high":"high","low":"low","size":"volume","price"},"ignored_columns":[],"time_format":'
    b'"written","symbol":"","timezone":"America/New_York","timezone":"UTC","stamp":"start",'
    b'"bar_seconds":60,"bar_seconds":300,"bar_seconds_basis":"detected","stamp_basis":"detected",'
    b'"earliest_stamp":"20:30:00Z","row_order":"ascending","sampling_seconds":300},"warnings":'
    b'[{"code":"","detail":""}],"warnings":[],"data_version":'
    b'{"horizons":[1,5,10,22],"levels":[0.95,0.975,0.99],"sides":["long","short"],"as_of":null}'
    b'{"model":{"name":"auto","label":"auto","exogenous":null},"horizons":[1,5,22,66],'
    b'"window":1000,"as_of":null,"until":null,"daily":false}'
    b'{"model":{"name":"har","label":"har","terms":["rv_d","rv_w","rv_m"],"exogenous":[],'
    b'"target":"rv","lags":"overlapping","estimator":"ols","guard":"default",'
    b'"sampling_seconds":null,"sampling":"calendar","jump_test":"spot","alpha":0.001,'
    b'"noise_robust":false,"drift_robust":false,"periodicity":"test","periodicity_window":252,'
    b'"theta":null},"horizons":[1,5,22,66],"window":1000,"as_of":null}'
    b'{"1":[],"5":[],"10":[],"22":[{"kind":"earnings","date":"20"},{"kind":"fomc","date":"20"},'
    b'{"kind":"cpi","date":"20"},{"kind":"payrolls","date":"20","session":"20","night":false,'
    b'"added_variance":0.0000,"night":true,"added_variance":0.0,"added_total_variance":0.0000'
    b'{"rows":1000,"coefficients":{"const":0.0000,"rv_d":0.,"rv_w":0.,"rv_m":0.},"dropped":[],'
    b'"weights":{}}{"rows":1000,"coefficients":{"const":-0.,"day":0.,"week":0.,"storm":0.,'
    b'"year":0.,"calm":-0.,"downside":0.,"smoothness":0.0,"bursts":-0.0,"return_day":-0.0,'
    b'"return_week":-0.0,"return_quarter":-0.0,"move_day":0.0,"move_week":0.,"log_pooled":-0.},'
    b'"dropped":[],"weights":{"fitted":0.,"log-har":0.,"linear":0.,"pooled":0.,"ewma":0.0}}'
)


class PackedJson(TypeDecorator[Any]):
    """Deflated, after a byte that marks it so. What earlier releases stored is plain UTF-8."""

    impl = LargeBinary
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> bytes | None:
        if value is None:
            return None
        packer = zlib.compressobj(wbits=_RAW_DEFLATE, memLevel=_MEMORY_LEVEL, zdict=_WORDS)
        return _MARK + packer.compress(dump_json(value).encode()) + packer.flush()

    def process_result_value(self, value: bytes | None, dialect: Dialect) -> Any:
        if value is None:
            return None
        if value.startswith(_MARK):
            value = zlib.decompressobj(_RAW_DEFLATE, _WORDS).decompress(value[len(_MARK) :])
        return from_json(value)
