//! Positions and holdings.

use crate::row::records;

records! {
    /// One client's position in one instrument and product (1.1.133). A short `net_qty` is negative.
    Position[49] needs { 4 key: Key, 11 buy_qty: Qty, 15 sell_qty: Qty, 19 net_qty: Qty } {
        1 token: Int, 2 client: Text, 3 dealer: Text, 5 identifier: Text, 6 symbol: Text, 7 opening_qty: Qty,
        8 opening_weight: Decimal, 9 opening_price: Price, 10 opening_value: Decimal, 12 buy_weight: Decimal,
        13 buy_price: Price, 14 buy_value: Decimal, 16 sell_weight: Decimal, 17 sell_price: Price,
        18 sell_value: Decimal, 20 net_weight: Decimal, 21 net_price: Price, 22 net_value: Decimal,
        23 market_price: Price, 24 mtm: Decimal, 25 dealer_id: Int, 26 client_id: Int, 27 profit: Decimal,
        28 exchange_name: Text, 29 mtm_and_profit: Decimal, 30 product_name: Text, 31 product: Product,
        32 segment_name: Text, 33 exchange: Exchange, 34 segment: Int, 35 market: Market, 38 expiry: Date,
        39 strike: Strike, 40 option_type: Text, 41 lot: Qty, 42 client_name: Text, 43 settlement_type: Text,
        44 repo_tenure: Int, 45 security_type: Text, 46 repo_type: Text, 47 borrowed_lakhs: Decimal,
        48 lent_lakhs: Decimal, 49 repo_rate: Decimal,
    }

    /// As [`Position`], across the exchanges that clear together (1.1.133).
    ConsolidatedPosition[56] needs { 12 buy_qty: Qty, 16 sell_qty: Qty, 20 net_qty: Qty, 1 token: Int } {
        2 client: Text, 3 dealer: Text, 4 key: Key, 5 identifier: Text, 6 symbol: Text, 7 nse_key: Key,
        8 opening_qty: Qty, 9 opening_weight: Decimal, 10 opening_price: Price, 11 opening_value: Decimal,
        13 buy_weight: Decimal, 14 buy_price: Price, 15 buy_value: Decimal, 17 sell_weight: Decimal,
        18 sell_price: Price, 19 sell_value: Decimal, 21 net_weight: Decimal, 22 net_price: Price,
        23 net_value: Decimal, 24 market_price: Price, 25 mtm: Decimal, 26 dealer_id: Int, 27 client_id: Int,
        28 profit: Decimal, 29 exchange_name: Text, 30 mtm_and_profit: Decimal, 31 product_name: Text,
        32 product: Product, 33 segment_name: Text, 34 exchange: Exchange, 35 segment: Int, 36 market: Market,
        39 expiry: Date, 40 strike: Strike, 41 option_type: Text, 42 lot: Qty, 43 client_name: Text,
        44 settlement_type: Text, 45 repo_tenure: Int, 46 security_type: Text, 47 repo_type: Text,
        48 borrowed_lakhs: Decimal, 49 lent_lakhs: Decimal, 50 repo_rate: Decimal, 51 bse_token: Int, 52 nse_token: Int,
        53 nse_price: Price, 54 nse_mtm: Decimal, 55 nse_mtm_and_profit: Decimal, 56 clearing_corporation: Text,
    }

    /// Messages 82 and 92 (1.1.134, 1.1.135). Fields 68 to 70 are those of 92. In equity, `buy_qty` and `sell_qty` are
    /// intraday only. Amounts are times 10,000 on the wire.
    PositionEvent[71] needs {} {
        1 message_type: Int, 2 id: Int, 3 sequence: Int, 4 exchange: Exchange, 5 client_id: Int, 6 client: Text,
        7 market: Market, 8 token: Int, 9 segment: Int, 10 open_buy_qty: Qty, 11 open_buy_value: Scaled,
        12 open_sell_qty: Qty, 13 open_sell_value: Scaled, 14 open_delivery_buy_qty: Qty,
        15 open_delivery_buy_value: Scaled, 16 open_delivery_sell_qty: Qty, 17 open_delivery_sell_value: Scaled,
        18 buy_qty: Qty, 19 buy_value: Scaled, 20 sell_qty: Qty, 21 sell_value: Scaled, 22 delivery_buy_qty: Qty,
        23 delivery_buy_value: Scaled, 24 delivery_sell_qty: Qty, 25 delivery_sell_value: Scaled,
        26 order_special_margin: Scaled, 27 trade_special_margin: Scaled, 28 order_lien_margin: Scaled,
        29 trade_lien_margin: Scaled, 30 order_deposit_used: Scaled, 31 trade_deposit_used: Scaled,
        32 order_limit_used: Scaled, 33 trade_limit_used: Scaled, 34 profit: Scaled, 35 equity_sales: Scaled,
        36 derivatives_sales: Scaled, 37 created_by: Int, 39 created_at: Text, 40 updated_by: Int, 42 updated_at: Text,
        47 row_state: Int, 49 instrument_type: Text, 50 name: Text, 51 series: Text, 52 expiry: Date,
        53 strike: Strike, 54 option_type: Text, 55 lot: Qty, 56 expiry_seconds: Int, 57 symbol: Text, 58 broker: Text,
        60 dealer: Text, 61 settlement_type: Text, 62 repo_tenure: Int, 63 security_type: Text, 64 transferable: Text,
        65 repo_buy_qty: Decimal, 66 repo_sell_qty: Decimal, 67 client_name: Text, 68 clearing_corporation: Int,
        69 bse_token: Int, 70 nse_token: Int,
    }

    /// The day's quantities that can be converted from one product to the other (1.1.189).
    Convertible[4] needs {} { 1 intraday_buy: Qty, 2 intraday_sell: Qty, 3 delivery_buy: Qty, 4 delivery_sell: Qty }

    /// The quantities brought forward that can be converted (1.1.189).
    BroughtForward[7] needs {} {
        1 id: Int, 2 buy_qty: Qty, 3 sell_qty: Qty, 4 segment: Int, 5 token: Int, 6 exchange: Exchange,
        7 market: Market,
    }

    /// Shares that a client holds (1.1.195).
    Holding[12] needs { 4 qty: Qty } {
        2 client: Text, 3 symbol: Text, 5 stock_type: Text, 6 sold_today: Qty, 7 available: Qty, 8 market_price: Price,
        9 value: Decimal, 10 token: Int, 11 client_id: Int, 12 previous_settlement: Qty,
    }
}
