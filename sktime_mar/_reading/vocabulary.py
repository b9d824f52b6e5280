"""The words that price files use, as tables. To teach the reader one, add it here.

Entries are separated by commas. Names are compared by `plain`, so their case, accents,
spaces and signs do not matter.
"""

import re
import unicodedata
from typing import Any, NamedTuple


class Language(NamedTuple):
    """The names of a price table's columns in one language."""

    decimal_mark: str
    date: str = ""
    vague_date: str = ""  # may also name a part of a date, or something else
    adjusted_close: str = ""
    close: str = ""
    price: str = ""
    ticker: str = ""
    total: str = ""
    fields: str = ""  # the other numbers of one asset
    parts: str = ""  # year, quarter, month, week, day and time of day
    months: str = ""  # January to December; a bar separates one's spellings


LANGUAGES = {
    "English": Language(
        ".",
        date="date, dates, datetime, timestamp, observation date, time period, "
        "trade date, open time, ref date, caldt, DlyCalDt, MthCalDt",
        vague_date="time, month, day, quarter, period, year, yr, week, data",
        adjusted_close="adj close, adjusted close",
        close="close, close/last, close price, closing price, PX_LAST, PX_CLOSE",
        price="price, last, last price, TRDPRC_1, value, obs value",
        ticker="ticker, symbol, series, series id, id, permno, isin, code, asset, "
        "name, region, country, geo, ref area, security, ric, ts_code",
        total="total, subtotal, grand total, sum, average, mean",
        fields="open, high, low, bid, ask, volume, vol, turnover, change, chg, return, "
        "ret, open price, high price, low price, prev close, open interest, trades, "
        "market cap, shares, shrout, DlyVol, DlyRet, PX_OPEN, PX_HIGH, PX_LOW, "
        "PX_VOLUME, standard error, std error, stderr, annual change",
        parts="year|yr|yyyy, quarter|qtr, month|mo|mon|mm, week|wk, day|dd, "
        "time|hour|hr|hour ending",
    ),
    "German": Language(
        ",",
        date="Datum",
        vague_date="Monat, Jahr, Zeit",
        adjusted_close="bereinigter Schlusskurs, Adj. Schluss",
        close="Schlusskurs, Schluss",
        price="Kurs, Preis, Zuletzt, Letzter",
        ticker="WKN",
        total="Summe, Gesamt, Mittelwert, Durchschnitt",
        fields="Eröffnung, Erster, Hoch, Tief, Volumen, Umsatz, Stücke",
        parts="Jahr, Quartal, Monat, Woche, Tag, Zeit|Uhrzeit|Stunde",
        months="Januar|Jänner, Februar, März|Mär|Mrz, April, Mai, Juni, Juli, August, "
        "September, Oktober|Okt, November, Dezember|Dez",
    ),
    "French": Language(
        ",",
        vague_date="mois, année, séance",
        adjusted_close="clôture ajustée, cours de clôture ajusté",
        close="clôture, cours de clôture, fermeture",
        price="dernier, dernier cours, cours, prix",
        ticker="symbole",
        total="somme, moyenne",
        fields="ouverture, plus haut, plus bas, variation",
        parts="année, trimestre, mois, semaine, jour, heure",
        months="janvier|janv, février|févr|fév, mars, avril|avr, mai, juin, "
        "juillet|juil, août, septembre, octobre, novembre, décembre|déc",
    ),
    "Spanish": Language(
        ",",
        date="fecha",
        vague_date="mes, año",
        adjusted_close="cierre ajustado, cierre ajus.",
        close="cierre, precio de cierre, cerrar",
        price="último, precio, cotización",
        ticker="símbolo",
        total="promedio",
        fields="apertura, máximo, mínimo, volumen",
        parts="año, trimestre, mes, semana, día, hora",
        months="enero|ene, febrero, marzo, abril|abr, mayo, junio, julio, agosto|ago, "
        "septiembre, octubre, noviembre, diciembre|dic",
    ),
    "Portuguese": Language(
        ",",
        vague_date="data, mês, ano",
        adjusted_close="fechamento ajustado",
        close="fechamento, fecho, preço de fechamento",
        price="último, preço, cotação",
        ticker="código, ativo",
        fields="abertura, máxima, mínima",
        months="janeiro, fevereiro|fev, março, abril|abr, maio|mai, junho, julho, "
        "agosto|ago, setembro|set, outubro|out, novembro, dezembro|dez",
    ),
    "Italian": Language(
        ",",
        vague_date="data, mese, anno",
        adjusted_close="chiusura aggiustata",
        close="chiusura, prezzo di chiusura",
        price="ultimo, prezzo",
        fields="massimo, minimo, volumi",
        parts="anno, trimestre, mese, settimana, giorno, ora",
        months="gennaio|gen, febbraio, marzo, aprile, maggio|mag, giugno|giu, "
        "luglio|lug, agosto|ago, settembre|set, ottobre|ott, novembre, dicembre|dic",
    ),
    "Dutch": Language(
        ",",
        date="datum",
        close="slotkoers, slot",
        price="laatste, koers, prijs",
        parts="jaar, kwartaal, maand, week, dag, tijd",
        months="januari, februari, maart|mrt, april, mei, juni, juli, augustus, "
        "september, oktober|okt, november, december",
    ),
    "Swedish": Language(",", close="stängningskurs, slutkurs", price="senaste"),
    "Polish": Language(
        ",", close="zamknięcie, kurs zamknięcia", price="ostatnio, cena"
    ),
    "Turkish": Language(",", date="tarih", close="kapanış", price="şimdi, fiyat"),  # noqa: RUF001
    "Russian": Language(
        ",",
        date="дата",
        close="закрытие, цена закрытия",
        price="цена",
        ticker="тикер",
        total="итого",
    ),
    "Indonesian": Language(",", date="tanggal", close="penutupan", price="terakhir"),
    "Vietnamese": Language(",", date="ngày", close="giá đóng cửa, đóng cửa"),
    "Arabic": Language(".", date="التاريخ, تاريخ", close="الإغلاق, إغلاق, سعر الإغلاق"),
    "Hindi": Language(".", date="तारीख, दिनांक", close="बंद भाव, बंद"),
    "Chinese": Language(
        ".",
        date="日期, 交易日期",
        vague_date="时间, 時間",
        close="收盘, 收盘价, 收盤, 收盤價, 收市, 收市价, 收市價",
        price="最新价, 价格, 價格",
        ticker="代码, 股票代码, 证券代码, 代碼, 證券代號",
        total="合计, 合計",
    ),
    "Japanese": Language(
        ".",
        date="日付, 日付け, 年月日",
        adjusted_close="調整後終値, 終値調整値",
        close="終値",
        price="価格, 株価, 基準価額",
        ticker="コード, 銘柄コード",
    ),
    "Korean": Language(
        ".",
        date="날짜, 일자",
        adjusted_close="수정종가",
        close="종가",
        price="현재가, 가격",
        ticker="종목코드",
    ),
}
# Code pages to try on text that is not Unicode. The first also wins a tie.
ENCODINGS = (
    *("cp1252", "gb18030", "cp932", "cp949", "cp950"),
    *("cp1251", "cp1250", "cp1254", "cp1256", "euc_jp"),
)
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


def plain(name: Any) -> str:
    """Return a name without its case, accents, spaces, signs, and SDMX's gloss."""
    code = re.sub(r"^([A-Z_]{3,}): ?[A-Z][a-z].*", r"\1", str(name))
    letters = unicodedata.normalize("NFKD", code.casefold())
    return re.sub(r"[\W_]", "", letters).replace(
        "\N{LATIN SMALL LETTER DOTLESS I}", "i"
    )


def _entries(*roles: str) -> list[str]:
    cells = (getattr(each, role) for role in roles for each in LANGUAGES.values())
    return [entry for cell in cells if cell for entry in cell.split(", ")]


def _names(*roles: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(plain, _entries(*roles))))


def _listed(entries: str) -> tuple[str, ...]:
    return tuple(map(plain, entries.split(", ")))


DATES, VAGUE_DATES, TICKERS = _names("date"), _names("vague_date"), _names("ticker")
# CRSP's prices, in which a minus marks the midpoint of bid and ask.
SIGNED_QUOTES = _listed("PRC, DlyPrc, MthPrc, ALTPRC")
CLOSES = _names("adjusted_close", "close", "price")  # the best first
FIELDS = _names("fields") + SIGNED_QUOTES
PARTS = {"period": "period"} | {
    plain(spelling): ("year", "quarter", "month", "week", "day", "time")[k % 6]
    for k, part in enumerate(_entries("parts"))
    for spelling in part.split("|")
}
MINUTES = _listed("minute, minutes, minuto")
# What stands for the part of the year in a row for all of it.
WHOLE_YEAR = ("", *_listed("annual, year, annual average"), *_names("total"))
# Columns that describe a value or its series, by what they say.
FREQUENCIES = _listed("freq, frequency")
SEGMENTS = _listed("series, segment, SctySrs, board")
UNITS = _listed(
    "unit, units, UOM, unit measure, unit mult, base per, currency, currency code, "
    "ccy, curcd, curcdd, Währung, devise, moneda, moeda, valuta"
)
NOTES = _listed(
    "flag, flags, status, note, notes, footnote, footnotes, comment, decimals, "
    "obs flag, obs status, obs conf, conf status, flag codes, footnote codes"
)
REVISIONS = _listed(
    "realtime start, realtime end, last update, last updated, dernière mise à jour, "
    "release date, series start, series end"
)
COUNTERS = _listed("#, no, nr, n, row, index, obs, s no, sr no")
FISCAL = "fiscal|financial|^fy"  # in the title of a column of years
# The label of a column that has no name.
UNNAMED = r"column \d+"
NUMBERED = rf"{UNNAMED}|\d\d?"  # or the one that pandas gives it
TOTALS = f"(?i:{'|'.join(_entries('total'))})"
# These keep their accents, which are what a wrong code page spoils.
NAMES_BEYOND_ASCII = frozenset(
    name.casefold()
    for name in _entries(
        "date", "vague_date", "ticker", "adjusted_close", "close", "price"
    )
    if not name.isascii()
)
DECIMAL_COMMA_NAMES = frozenset(
    plain(name)
    for language in LANGUAGES.values()
    if language.decimal_mark == ","
    for name in f"{language.close}, {language.price}".split(", ")
    if name
)
ENGLISH_MONTHS = (
    *("jan", "feb", "mar", "apr", "may", "jun"),
    *("jul", "aug", "sep", "oct", "nov", "dec"),
)
MONTHS = {
    plain(spelling): ENGLISH_MONTHS[k % 12]
    for k, month in enumerate(_entries("months"))
    for spelling in month.split("|")
}
