//! The day's statistics.

use crate::row::records;

records! {
    /// One instrument's day (1.1.116).
    Statistic[17] needs { 2 exchange: Exchange, 3 market: Market, 4 token: Int } {
        1 number: Int, 5 symbol: Text, 6 series: Text, 7 instrument_type: Text, 8 expiry: Date, 9 strike: Decimal,
        10 option_type: Text, 11 last: Price, 12 change_percent: Decimal, 13 change: Price, 14 volume: Qty,
        15 value: Decimal, 16 trades: Int, 17 open_interest: Qty,
    }

    /// One of the most active, the top gainers or the top losers (1.1.118).
    Mover[23] needs { 1 exchange: Exchange, 2 market: Market, 4 token: Int } {
        3 segment: Text, 5 nse_token: Int, 6 bse_token: Int, 7 instrument_type: Text, 8 symbol: Text, 9 series: Text,
        10 expiry: Date, 11 strike: Decimal, 12 option_type: Text, 13 volume: Qty, 14 value: Decimal, 15 average: Price,
        16 last: Price, 17 open: Price, 18 close: Price, 19 high: Price, 20 low: Price, 21 change_percent: Decimal,
        22 trades: Int, 23 change: Price,
    }

    /// One interval of one instrument's day (1.1.126).
    Movement[15] needs {} {
        1 symbol: Text, 2 time: Text, 3 open: Price, 4 high: Price, 5 low: Price, 6 close: Price, 7 change: Price,
        8 change_percent: Decimal, 9 volume: Qty, 10 total_volume: Qty, 11 value: Decimal, 12 total_value: Decimal,
        13 average: Price, 14 open_interest_change: Qty, 15 open_interest: Qty,
    }

    /// An instrument at its 52-week high or low (1.1.128).
    YearExtreme[20] needs { 2 exchange: Exchange, 3 market: Market, 5 token: Int } {
        1 number: Int, 4 segment: Text, 6 nse_token: Int, 7 bse_token: Int, 8 instrument_type: Text, 9 symbol: Text,
        10 series: Text, 11 expiry: Date, 12 strike: Decimal, 13 option_type: Text, 14 last: Price, 15 open: Price,
        16 close: Price, 17 high: Price, 18 low: Price, 19 change_percent: Decimal, 20 change: Price,
    }
}
