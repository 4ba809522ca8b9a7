"""What vendors call their columns."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A heading without case, accents, punctuation, numbering, a unit or a translation."""
    bare = re.sub(r"^\d[a-z]?\. |(?<=.)[(\[].*|(?<=[a-z])/[^\x00-\x7f].*", "", name[:200])
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", bare.casefold())))


def _keys(names: str) -> frozenset[str]:
    return frozenset(map(key, names.split()))


# Within a field, earlier names win where a file has several.
_FIELD_NAMES = {
    "open": "open openprice opening openingprice pxopen openprc priceopen o first firstprice "
    "eroffnung erster ouverture apertura abertura 开盘 开盘价 開盤 開盤價 始値 시가 открытие",
    "high": "high highprice pxhigh pricehigh h hi max hoch haut plushaut maximo massimo maxima "
    "high1 highprc highestprice askhi 最高 最高价 最高價 高値 고가 максимум",
    "low": "low lowprice pxlow pricelow l lo min tief bas plusbas minimo minima bidlo "
    "low1 lowprc lowestprice "
    "最低 最低价 最低價 安値 저가 минимум",
    "close": "close closeprice closing closingprice closelast priceclose pxclose c schluss "
    "schlusskurs cloture cierre chiusura fechamento 收盘 收盘价 收盤 收盤價 終値 종가 закрытие",
    "price": "price tradeprice trdprc1 last lastprice pxlast lasttradeprice lasttradedprice ltp "
    "latest px prc tradepx lastpx p mid midprice midpoint rate kurs preis prix cours dernier "
    "precio ultimo prezzo preco 最新价 成交价 成交价格 价格 約定値 цена value",
    "bid": "bestbid bestbidprice bid bidprice pricebid bidpx bidpx00 pxbid bidprice1 bid1 bp b "
    "geld 买一价 申买价一",
    "ask": "bestask bestaskprice bestofferprice ask askprice priceask askpx askpx00 pxask "
    "askprice1 ask1 offer ofr offerprice ap a brief 卖一价 申卖价一",
    "size": "size tradesize tradevolume trdvol1 lastsize qty quantity shares volume vol pxvolume "
    "amount totalvolume tickvol tickvolume volumen v s q 成交量 出来高 거래량 объем",
    "venue": "ex exchange venue exch exchangecode exchcode mic marketcenter x",
    "condition": "cond trscond salecondition salecond condition conditions tradecondition",
    "corrected": "corr trcorr correction tradecorrectionindicator correctionindicator corrected "
    "cancelled canceled cancel iscancelled iscanceled cancelindicator",
    "symbol": "symbol ticker tickersymbol tradingsymbol sym symroot ric localsymbol rawsymbol "
    "instrument instrumentname contract security pair currencypair ccypair isin cusip permno "
    "instrumentid productid securityid secid conid tscode stockcode stockid securitycode secucode "
    "stkcd orderbookid 代码 股票代码 证券代码 コード 銘柄コード 종목코드",
    "suffix": "symsuffix symbolsuffix suffix",
    "event": "type eventtype ticktype event action marketdatatype",
    "rv": "rv rv5 realizedvariance realisedvariance rvar variance rv5min rv5ss",
    "bv": "bv bpv bv5 bpv5 bipower bipowervariation",
    "rs_pos": "rspos rvp rsp rvpos rsplus",
    "rs_neg": "rsneg rvn rsn rvneg rsminus rsv",
    "rq": "rq rq5 realizedquarticity",
    "tq": "tq tpq",
    "medrv": "medrv medrv5",
    "minrv": "minrv minrv5",
}
NAMES = {field: tuple(map(key, names.split())) for field, names in _FIELD_NAMES.items()}
FIELD_OF = {name: field for field, names in NAMES.items() for name in names}
MEASURES = ("rv", "bv", "rs_pos", "rs_neg", "rq", "tq", "medrv", "minrv")
OHLC = ("open", "high", "low", "close")

# These name an instrument only if the cells look like tickers.
LOOSE_SYMBOL_NAMES = _keys(
    "name code stock asset coin product market underlying root company index id s t"
)
CLOCK_NAMES = _keys(
    "time timem times tradetime bartime timeofday tod hhmm hhmmss hour minute seconds milliseconds "
    "ms msofday timestamp zeit uhrzeit heure hora ora 时间 時間 時刻 시간 время"
)
_TIME_NAMES = CLOCK_NAMES | _keys(
    "date dates datetime dt ts t day tradedate tsevent siptimestamp windowstart opentime start "
    "starttime unix unixtime epoch localtime gmttime dtyyyymmdd datum fecha data 日期 日付 日時 "
    "날짜 일자 дата"
)
_TIME_WORD = re.compile(r"time|date|stamp|epoch|unix|^ts|tsevent|utc|gmt|start|begin")
_SIDE_TIME = re.compile(
    r"recv|receiv|localtimestamp|clos|end|expir|matur|settle|participant|trf|updat|ingest|offset"
)
_TICKER = re.compile(r"[\^.$@/]?[A-Z0-9][A-Z0-9.\-=^&/_:!]{0,20}( [A-Z]{1,2})?( [A-Z][a-z]{4,5})?")


def time_rank(name: str) -> int:
    """0 for a usual name of the stamp, 1 for a likely one, 2 for any other, 3 for a side stamp."""
    if key(name) in _TIME_NAMES:
        return 0
    if not _TIME_WORD.search(key(name)):
        return 2
    return 3 if _SIDE_TIME.search(key(name)) else 1


def is_known(name: str) -> bool:
    return key(name) in FIELD_OF or time_rank(name) == 0


def matching_symbol(wanted: str, symbols: Collection[str]) -> str | None:
    """The one symbol meant: SPX for .SPX, BTC-USD for BTC/USD, or MSFT for MSFT US EQUITY."""
    wanted = wanted.strip().upper()
    if wanted in symbols:
        return wanted
    alike = [name for name in symbols if key(name) == key(wanted)] or [
        name for name in symbols if name.startswith(f"{wanted} ")
    ]
    return alike[0] if len(alike) == 1 else None


def looks_like_ticker(text: str) -> bool:
    return bool(_TICKER.fullmatch(text))
