//! What the searches find, and each market's details. A `tick` is as the server wrote it, which is usually paise.

use crate::row::records;

records! {
    /// A share that a search found (1.1.147).
    FoundSecurity[6] needs { 1 token: Int } { 2 symbol: Text, 3 name: Text, 4 series: Text }

    /// A contract that a search found (1.1.151). BSE's derivatives give their code as `symbol`, and a repo gives its
    /// settlement type as `instrument_type`.
    FoundContract[8] needs { 1 token: Int } {
        2 exchange_token: Int, 3 instrument_type: Text, 4 symbol: Text, 5 expiry: Date, 6 strike: Decimal,
        7 option_type: Text, 8 expiry_seconds: Int,
    }

    /// What both exchanges know of a share (1.1.149).
    Security[20] needs { 1 token: Int } {
        2 symbol: Text, 3 series: Text, 4 name: Text, 5 corporate_action: Text, 6 action_start: Date,
        7 action_end: Date, 8 buy_back: Text, 13 created_at: Text, 15 updated_at: Text, 18 isin: Text,
        20 row_state: Int,
    }

    /// A share on NSE (1.1.169).
    NseSecurity[60] needs { 1 token: Int } {
        3 exchange_token: Int, 4 symbol: Text, 5 series: Text, 7 permitted: Int, 8 issued_capital: Decimal,
        10 freeze_percent: Decimal, 11 price_range: Text, 12 eligibility: Int, 13 status: Int, 21 issued: Date,
        24 lot: Qty, 25 tick: Decimal, 26 name: Text, 27 listed: Date, 30 record_date: Date, 32 no_delivery_start: Date,
        33 no_delivery_end: Date, 39 deleted: Text, 40 remarks: Text, 50 face_value: Price, 58 isin: Text,
    }

    /// A share on BSE (1.1.149).
    BseSecurity[42] needs { 1 token: Int } {
        2 exchange_token: Int, 4 lot: Qty, 9 symbol: Text, 10 name: Text, 11 group: Text, 15 suspended: Int,
        16 buy_margin: Decimal, 17 sell_margin: Decimal, 22 ex_rights: Date, 23 ex_bonus: Date, 24 ex_dividend: Date,
        25 isin: Text, 27 book_closure_start: Date, 28 book_closure_end: Date, 29 record_date: Date,
        33 face_value: Price, 41 surveillance: Text,
    }

    /// A BSE derivative or currency contract (1.1.153, 1.1.161).
    BseContract[39] needs { 1 token: Int } {
        2 sequence: Int, 3 instrument_type: Text, 4 product_id: Int, 5 product_type: Text, 6 product_code: Text,
        7 asset_id: Int, 8 symbol: Text, 11 exchange_token: Int, 13 name: Text, 14 multiplier: Decimal, 15 lot: Qty,
        17 call_put: Text, 18 option_type: Text, 19 strike: Decimal, 20 near_month: Int, 21 far_month: Int,
        22 start_seconds: Int, 23 expiry_seconds: Int, 25 decimals: Int, 26 series_code: Text, 27 settlement_type: Text,
        28 pq_factor: Text, 30 tick: Decimal,
    }

    /// A BSE or MCX commodity contract (1.1.157, 1.1.187).
    CommodityContract[56] needs { 1 token: Int } {
        2 sequence: Int, 3 instrument_type: Text, 5 exchange_token: Int, 6 underlying: Text, 7 symbol: Text,
        8 strike: Decimal, 9 option_type: Text, 10 asset: Text, 11 group: Text, 12 expiry: Date, 13 base_price: Decimal,
        14 name: Text, 15 quotation_unit: Decimal, 16 max_order_value: Decimal, 17 max_order_qty: Qty,
        19 quotation_metric: Text, 20 lot: Qty, 21 tick: Decimal, 24 start: Date, 25 end: Date, 26 tender_start: Date,
        27 tender_end: Date, 28 delivery_start: Date, 29 delivery_end: Date, 31 buy_margin: Decimal,
        32 sell_margin: Decimal, 44 deleted: Text, 45 remarks: Text, 50 price_numerator: Decimal,
        51 price_denominator: Decimal, 52 multiplier: Decimal, 53 divisor: Decimal,
    }

    /// A BSE repo contract (1.1.165).
    RepoContract[31] needs { 1 token: Int } {
        2 exchange_token: Int, 3 symbol: Text, 4 basket: Int, 5 transferable: Text, 6 tenure: Int, 7 issuer_type: Text,
        8 tick: Decimal, 9 lot: Qty, 10 multiplier: Decimal, 11 max_order_qty: Qty, 12 settlement_type: Text,
        13 start: Date, 15 decimals: Int, 16 end: Date, 18 expiry: Date, 19 upper_band: Price, 20 lower_band: Price,
        22 product_id: Int, 23 partition: Int, 24 status: Text, 25 security_type: Text,
    }

    /// An NSE derivative or an NCDEX contract (1.1.173, 1.1.183), as far as the two agree.
    NseContract[69] needs { 1 token: Int } {
        4 exchange_token: Int, 5 instrument_type: Text, 6 symbol: Text, 7 series: Text, 8 expiry: Date,
        9 strike: Decimal, 10 option_type: Text, 11 ca_level: Int, 12 permitted: Int, 13 issued_capital: Decimal,
        15 freeze: Decimal, 17 eligibility: Int, 18 status: Int, 26 issued: Date, 28 maturity: Date, 29 lot: Qty,
        30 tick: Decimal, 31 name: Text, 32 listed: Date, 36 lower_band: Price, 37 upper_band: Price,
        47 asset_type: Text, 48 asset: Text, 49 asset_token: Int,
    }

    /// An NSE commodity contract (1.1.177).
    NseCommodityContract[27] needs { 1 token: Int } {
        2 instrument_type: Text, 3 grade: Text, 4 exchange_token: Int, 5 asset_token: Int, 6 symbol: Text,
        7 strike: Decimal, 8 option_type: Text, 10 base_price: Price, 11 name: Text, 12 trading_unit: Text,
        13 price_quote: Decimal, 14 lot: Qty, 15 tick: Decimal, 16 issued: Date, 17 expiry: Date, 18 listed: Date,
        22 maturity: Date, 23 margin_percent: Decimal, 24 multiplier: Decimal, 25 remarks: Text, 26 tick_value: Decimal,
        27 price_range: Text,
    }

    /// An NSE currency contract (1.1.179).
    NseCurrencyContract[74] needs { 1 token: Int } {
        2 exchange_token: Int, 3 asset_token: Int, 4 instrument_type: Text, 5 symbol: Text, 6 series: Text,
        7 expiry_seconds: Int, 8 strike: Decimal, 9 option_type: Text, 10 decimals: Int, 14 status: Int,
        15 eligibility: Int, 25 margin_percent: Decimal, 26 minimum_lot: Qty, 27 lot: Qty, 28 tick: Decimal,
        30 freeze_qty: Qty, 38 lower_band: Decimal, 39 upper_band: Decimal, 47 multiplier: Decimal, 49 name: Text,
        55 exercise_style: Text, 61 asset: Text, 63 base_price: Decimal, 64 deleted: Text, 74 rbi_rate: Decimal,
    }
}
