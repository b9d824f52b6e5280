"""The words that price files use. To teach the reader one, add it here."""

import re
import unicodedata
from itertools import product
from typing import Any

import numpy as np


def plain(name: Any) -> str:
    """Return a name without its case, accents, spaces, signs, and SDMX's gloss."""
    code = re.sub(r"^([A-Z_]{3,}): ?[A-Z][a-z].*", r"\1", str(name))
    letters = unicodedata.normalize("NFKD", code.casefold())
    return re.sub(r"[\W_]", "", letters).replace("\u0131", "i")  # Turkish, with no dot


def titled(names: Any, words: tuple[str, ...]) -> np.ndarray:
    """Mark the names that are among some words."""
    return np.array([plain(name) in words for name in names], bool)


def _words(entries: str) -> tuple[str, ...]:
    return tuple(map(plain, entries.split(", ")))


DATES = _words(
    "date, dates, datetime, timestamp, observation date, time period, trade date, "
    "open time, ref date, caldt, DlyCalDt, MthCalDt, Datum, fecha, tarih, дата, "
    "tanggal, ngày, التاريخ, تاريخ, तारीख, दिनांक, "
    "日期, 交易日期, 日付, 日付け, 年月日, 날짜, 일자"
)
# These may also name a part of a date, or something else.
VAGUE_DATES = _words(
    "time, month, day, quarter, period, year, yr, week, data, Monat, Jahr, Zeit, "
    "mois, année, séance, mes, año, mese, anno, 时间, 時間"
)
TICKERS = _words(
    "ticker, symbol, series, series id, id, permno, isin, code, asset, name, region, "
    "country, geo, ref area, security, ric, ts_code, WKN, symbole, símbolo, código, "
    "ativo, тикер, 代码, 股票代码, 证券代码, 代碼, 證券代號, "
    "コード, 銘柄コード, 종목코드"
)
# The names of a price in the languages that write a decimal comma.
_COMMA_CLOSES = _words(
    "Schlusskurs, Schluss, clôture, cours de clôture, fermeture, cierre, "
    "precio de cierre, cerrar, fechamento, fecho, preço de fechamento, chiusura, "
    "prezzo di chiusura, slotkoers, slot, stängningskurs, slutkurs, zamknięcie, "
    "kurs zamknięcia, kapanış, закрытие, цена закрытия, penutupan, giá đóng cửa, "  # noqa: RUF001
    "đóng cửa"
)
_COMMA_PRICES = _words(
    "Kurs, Preis, Zuletzt, Letzter, dernier, dernier cours, cours, prix, último, "
    "precio, cotización, preço, cotação, prezzo, laatste, koers, prijs, senaste, "
    "ostatnio, cena, şimdi, fiyat, цена, terakhir"
)
DECIMAL_COMMA_NAMES = _COMMA_CLOSES + _COMMA_PRICES
# The best first.
CLOSES = (
    _words(
        "adj close, adjusted close, bereinigter Schlusskurs, Adj. Schluss, "
        "clôture ajustée, cours de clôture ajusté, cierre ajustado, cierre ajus., "
        "fechamento ajustado, chiusura aggiustata, 調整後終値, 終値調整値, 수정종가"
    )
    + _words("close, close/last, close price, closing price, PX_LAST, PX_CLOSE")
    + _COMMA_CLOSES
    + _words("الإغلاق, إغلاق, سعر الإغلاق, बंद भाव, बंद")
    + _words("收盘, 收盘价, 收盤, 收盤價, 收市, 收市价, 收市價, 終値, 종가")
    + _words("price, last, last price, TRDPRC_1, value, obs value")
    + _COMMA_PRICES
    + _words("最新价, 价格, 價格, 価格, 株価, 基準価額, 현재가, 가격")
    + _words("settle, settlement, settle price, settlement price, PX_SETTLE, 结算价")
)
# CRSP's prices, in which a minus marks the midpoint of bid and ask.
SIGNED_QUOTES = _words("PRC, DlyPrc, MthPrc, ALTPRC")
# The other numbers of one asset.
FIELDS = SIGNED_QUOTES + _words(
    "open, high, low, bid, ask, volume, vol, turnover, change, chg, return, ret, "
    "open price, high price, low price, prev close, open interest, trades, market cap, "
    "shares, shrout, DlyVol, DlyRet, PX_OPEN, PX_HIGH, PX_LOW, PX_VOLUME, "
    "standard error, std error, stderr, annual change, Eröffnung, Erster, Hoch, Tief, "
    "Volumen, Umsatz, Stücke, ouverture, plus haut, plus bas, variation, apertura, "
    "máximo, mínimo, abertura, máxima, mínima, massimo, volumi"
)
_TOTALS = (
    "total, subtotal, grand total, sum, average, mean, Summe, Gesamt, Mittelwert, "
    "Durchschnitt, somme, moyenne, promedio, итого, 合计, 合計"
)
TOTALS = f"(?i:{_TOTALS.replace(', ', '|')})"
# What stands for the part of the year in a row for all of it.
WHOLE_YEAR = ("", *_words(f"annual, year, annual average, {_TOTALS}"))
_PARTS = {
    "year": "year, yr, yyyy, Jahr, année, año, anno, jaar",
    "quarter": "quarter, qtr, Quartal, trimestre, kwartaal",
    "month": "month, mo, mon, mm, Monat, mois, mes, mese, maand",
    "week": "week, wk, Woche, semaine, semana, settimana",
    "day": "day, dd, Tag, jour, día, giorno, dag",
    "time": "time, hour, hr, hour ending, Zeit, Uhrzeit, Stunde, heure, hora, ora, "
    "tijd",
    "period": "period",
}
PARTS = {word: part for part, entries in _PARTS.items() for word in _words(entries)}
MINUTES = _words("minute, minutes, minuto")
_MONTHS = {
    "jan": "Januar, Jänner, janvier, janv, enero, ene, janeiro, gennaio, gen, januari",
    "feb": "Februar, février, févr, fév, febrero, fevereiro, febbraio, februari",
    "mar": "März, Mär, Mrz, mars, marzo, março, maart, mrt",
    "apr": "April, avril, avr, abril, abr, aprile",
    "may": "Mai, mayo, maio, maggio, mag, mei",
    "jun": "Juni, juin, junio, junho, giugno, giu",
    "jul": "Juli, juillet, juil, julio, julho, luglio, lug",
    "aug": "August, août, agosto, ago, augustus",
    "sep": "September, septembre, septiembre, setembro, set, settembre",
    "oct": "Oktober, Okt, octobre, octubre, outubro, out, ottobre, ott",
    "nov": "November, novembre, noviembre, novembro",
    "dec": "Dezember, Dez, décembre, déc, diciembre, dic, dezembro, dicembre, december",
}
ENGLISH_MONTHS = tuple(_MONTHS)
MONTHS = {word: month for month, entries in _MONTHS.items() for word in _words(entries)}
# Columns that describe a value or its series, by what they say.
FREQUENCIES = _words("freq, frequency")
SEGMENTS = _words("series, segment, SctySrs, board")
UNITS = _words(
    "unit, units, UOM, unit measure, unit mult, base per, currency, currency code, "
    "ccy, curcd, curcdd, Währung, devise, moneda, moeda, valuta"
)
NOTES = _words(
    "flag, flags, status, note, notes, footnote, footnotes, comment, decimals, "
    "obs flag, obs status, obs conf, conf status, flag codes, footnote codes, "
    "DST flag, repeated hour flag, time zone"
)
REMARKS = NOTES + UNITS
REVISIONS = _words(
    "realtime start, realtime end, last update, last updated, dernière mise à jour, "
    "release date, series start, series end"
)
COUNTERS = _words("#, no, nr, n, row, index, obs, s no, sr no")
FISCAL = "fiscal|financial|^fy"  # in the title of a column of years
# A formula with no saved value. It may be a date or a number, and is refused as either.
UNSAVED = "<formula>"
# The label of a column that has no name.
UNNAMED = r"column \d+"
NUMBERED = rf"{UNNAMED}|\d\d?"  # or the one that pandas gives it
# Patterns for a cell with no price, in lower case.
MISSING = (
    "",
    r"[-.:_…\u2013\u2014]+",
    r": ?@?[a-z]+",  # Eurostat adds a flag
    r"#?n[/.]?[adv]\.?",
    r"#n/a .*",  # Bloomberg adds a reason
    r"k\. ?a\.",
    "nan|null|none",
    r"[xf]|\[[a-z]\]|n\.?p\.?",  # suppressed, unreliable, or not published
)
# The commonest of those as they are written, for pandas' parser.
USUAL_GAPS = (
    *("", ".", "..", "...", "-", ":", ": ", "x", "NA", "N/A", "n/a", "#N/A"),
    *("ND", "NaN", "nan", "null", "NULL", "None"),
)
# Numbers that stand for no price: -9.99, -99, -99.99, -999 and so on.
MISSING_CODES = [
    -float(f"{'9' * whole}.{'9' * places}")
    for whole, places in product(range(1, 10), range(5))
    if max(whole, places) > 1
]
# A currency beside a price, and the codes that each sign may stand for.
MONEY = r"[A-Z]{0,2}\$|[€£¥₹₩₽₺元円원]|^[A-Z]{3}\b|\b[A-Z]{3}$"
CURRENCY_CODES = {
    "$": "USD CAD AUD NZD HKD SGD TWD MXN ARS CLP COP BRL",
    "¥": "JPY CNY",
    **{"US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD"},
    **{"NZ$": "NZD", "HK$": "HKD", "S$": "SGD", "NT$": "TWD", "R$": "BRL"},
    **{"€": "EUR", "£": "GBP", "p": "GBX", "₹": "INR", "₽": "RUB", "₺": "TRY"},
    **{"₩": "KRW", "원": "KRW", "元": "CNY", "RMB": "CNY", "円": "JPY"},
}
# Patterns for what may stand beside a price.
ORNAMENTS = (
    "^['=]",
    '"',
    MONEY,
    # A statistical office's flags. Against the number, b and B could mean billions.
    r" \(?(?:[b-fimnprsuvz]{2,3}|[b-finprsuvz]|[ACDEPR])\)?$",
    r"(?<=\d)(?:[c-fprsu]{1,3}|[ACDEPR]| ?[(\[][a-zA-Z]{1,3}[)\]]| ?[*†‡ᵉᵖʳᴱ]+)$",
)
# Full-width characters, and the typographic minus, as their plain forms.
ASCII = {0xFF00 + k: 0x20 + k for k in range(1, 95)} | {0x2212: 0x2D}
# What may follow a number that is no price, such as a return or a volume.
SUFFIX = r"\s*(?:%|[kKMB]|Mio\.?|Mrd\.?|万|亿)$"
# A currency after a column's name, as in "Close (USD)".
CURRENCY = r"(?:\s*\((?:[A-Z]{3}|[A-Z]{0,2}[$€£¥元円원])\)| in [A-Z]{3}| [€$£])$"
