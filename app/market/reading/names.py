"""What vendors call their columns."""

import re
import unicodedata
from functools import lru_cache


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# Within a field, earlier names win where a file has several.
_FIELD_NAMES = {
    "open": "open openprice opening openingprice pxopen openprc priceopen o first eroffnung "
    "erster ouverture apertura abertura 开盘 开盘价 始値",
    "high": "high highprice pxhigh pricehigh h hi max hoch haut plushaut maximo massimo maxima "
    "最高 最高价 高値",
    "low": "low lowprice pxlow pricelow l lo min tief bas plusbas minimo minima 最低 最低价 安値",
    "close": "close closeprice closing closingprice closelast priceclose pxclose c schluss "
    "schlusskurs cloture cierre chiusura fechamento 收盘 收盘价 終値",
    "price": "price tradeprice trdprc1 last lastprice pxlast lasttradeprice lasttradedprice ltp "
    "px prc tradepx lastpx p mid midprice midpoint rate kurs preis prix cours dernier precio "
    "ultimo prezzo preco 成交价 价格 value",
    "bid": "bid bidprice bestbid bestbidprice bidpx bidpx00 pxbid bidprice1 bid1 bp b geld",
    "ask": "ask askprice bestask bestaskprice askpx askpx00 pxask askprice1 ask1 offer ofr "
    "offerprice bestofferprice ap a brief",
    "size": "size tradesize tradevolume trdvol1 lastsize qty quantity shares volume vol pxvolume "
    "amount totalvolume tickvol tickvolume volumen v s q 成交量",
    "venue": "ex exchange venue exch exchangecode exchcode mic marketcenter x",
    "condition": "cond trscond salecondition salecond condition conditions tradecondition",
    "corrected": "corr trcorr correction tradecorrectionindicator correctionindicator corrected "
    "cancelled canceled cancel iscancelled iscanceled cancelindicator",
    "symbol": "symbol ticker tickersymbol tradingsymbol sym symroot ric localsymbol rawsymbol "
    "instrument instrumentname contract security pair currencypair ccypair isin cusip permno "
    "instrumentid productid securityid secid conid tscode stockcode stockid",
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
NAMES = {field: tuple(names.split()) for field, names in _FIELD_NAMES.items()}
FIELD_OF = {name: field for field, names in NAMES.items() for name in names}
MEASURES = ("rv", "bv", "rs_pos", "rs_neg", "rq", "tq", "medrv", "minrv")
OHLC = ("open", "high", "low", "close")

# These name an instrument only if the cells look like tickers.
LOOSE_SYMBOL_NAMES = word_set(
    "name code stock asset coin product market underlying root company index id s t"
)
CLOCK_NAMES = word_set(
    "time timem times tradetime bartime timeofday tod hhmm hhmmss minute seconds milliseconds "
    "ms msofday timestamp zeit uhrzeit heure hora ora 时间"
)
_TIME_NAMES = CLOCK_NAMES | word_set(
    "date dates datetime dt ts t day tradedate tsevent siptimestamp windowstart opentime start "
    "starttime unix unixtime epoch localtime gmttime dtyyyymmdd datum fecha data 日期"
)
_TIME_WORD = re.compile(r"time|date|stamp|epoch|unix|^ts|tsevent|utc|gmt|start|begin")
_SIDE_TIME = re.compile(
    r"recv|receiv|localtimestamp|clos|end|expir|matur|settle|participant|trf|updat|ingest|offset"
)
_TICKER = re.compile(r"[\^.$@/]?[A-Z0-9][A-Z0-9.\-=^&/_:!]{0,20}( [A-Z]{1,2})?( [A-Z][a-z]{4,5})?")


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A heading without case, accents, punctuation, numbering or a unit in brackets."""
    bare = re.sub(r"^\d[a-z]?\. |(?<=.)[(\[].*", "", name[:200])
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", bare.casefold())))


def time_rank(name: str) -> int:
    """0 for a usual name of the stamp, 1 for a likely one, 2 for any other, 3 for a side stamp."""
    if key(name) in _TIME_NAMES:
        return 0
    if not _TIME_WORD.search(key(name)):
        return 2
    return 3 if _SIDE_TIME.search(key(name)) else 1


def is_known(name: str) -> bool:
    return key(name) in FIELD_OF or time_rank(name) == 0


def looks_like_ticker(text: str) -> bool:
    return bool(_TICKER.fullmatch(text))
