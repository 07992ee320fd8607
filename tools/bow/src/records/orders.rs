//! Orders and trades.

use boltline_market::Price;

use crate::assumed;
use crate::ids::Key;
use crate::row::records;

records! {
    /// Message 75 (1.1.49). Its code is 2073 added, 2231 rejected, 2074 modified, 2042 modification rejected,
    /// 2075 cancelled, 2072 cancellation rejected, 2012 price confirmed or 1999 updated.
    OrderEvent[85] needs { 2 code: Int } {
        1 message_type: Int, 3 id: Int, 4 exchange: Exchange, 5 market: Market, 6 token: Int, 7 log_time: Int,
        8 error_code: Int, 9 order_number: Long, 10 book_type: Int, 11 qty: Qty, 12 leaves: Qty, 13 max_show: Qty,
        14 max_show_leaves: Qty, 15 filled_today: Qty, 16 price: Price, 17 trigger: Price, 18 flags: Int,
        19 broker: Text, 20 trader_id: Text, 21 branch_id: Text, 22 remarks: Text, 23 entry_time: Int,
        24 modified_time: Int, 25 participant_type: Text, 26 modified_by: Text, 27 reason_code: Int, 28 good_till: Int,
        29 pro_client: Int, 30 admin_id: Int, 31 admin: Text, 32 reason: Text, 33 status: Int,
        38 approver_remarks: Text, 39 old_qty: Qty, 40 old_price: Decimal, 41 error_message: Text, 42 created_by: Int,
        44 created_at: Text, 45 updated_by: Int, 47 updated_at: Text, 48 ca_value: Int, 50 product: Product,
        51 location_id: Text, 52 row_state: Int, 53 client_id: Int, 54 client: Text, 55 instrument_type: Text,
        56 symbol: Text, 57 series: Text, 58 expiry: Date, 59 strike: Strike, 60 option_type: Text, 61 side: Side,
        63 auction_number: Int, 64 settlor: Text, 65 value: Decimal, 66 retention_type: Text, 67 retention: Text,
        68 time: Text, 73 counterparty: Text, 74 ca_level: Text, 75 total_weight: Decimal, 76 trading_unit: Text,
        78 settlement_type: Text, 79 repo_tenure: Int, 80 security_type: Text, 81 transferable: Text,
        82 repo_qty: Decimal, 83 repo_leaves: Decimal, 84 repo_rate: Decimal, 85 side_name: Text,
    }

    /// Message 76 (1.1.78). Its code is 2222 for a trade, 1649 for a spread trade, or 2212 when a stop is triggered.
    TradeEvent[61] needs { 2 code: Int, 4 exchange: Exchange, 5 market: Market, 6 token: Int } {
        1 message_type: Int, 3 id: Int, 7 log_time: Int, 8 error_code: Int, 9 trade_number: Long, 10 qty: Qty,
        11 price_as_sent: Text, 12 order_number: Long, 13 leaves: Qty, 14 max_show_leaves: Qty,
        15 filled_today: Qty, 16 trade_time: Int, 17 admin_id: Int, 18 admin: Text, 19 client_id: Int, 20 client: Text,
        21 received_at: Text, 22 updated_by: Int, 24 updated_at: Text, 27 book_type: Int, 28 product_and_order_id: Text,
        34 participant: Text, 36 instrument_type: Text, 37 symbol: Text, 38 series: Text, 39 expiry: Date,
        40 strike: Strike, 41 option_type: Text, 42 side: Side, 43 product: Product, 45 lot: Qty, 46 time: Text,
        48 broker: Text, 49 trader_id: Text, 50 total_weight: Decimal, 51 trading_unit: Text, 53 settlement_type: Text,
        54 repo_tenure: Int, 55 security_type: Text, 56 transferable: Text, 57 repo_qty: Decimal,
        58 repo_leaves: Decimal, 59 repo_rate: Decimal, 60 remarks: Text, 61 side_name: Text,
    }

    /// Message 57 about an order (1.1.50). It is for display: the book takes nothing from it.
    OrderText[15] needs {} {
        1 message_type: Int, 2 exchange: Exchange, 3 market: Market, 4 text: Text, 5 about: Text, 7 side: Side,
        8 user_id: Int, 9 token: Int, 13 order_number: Long, 15 code: Int,
    }

    /// Message 57 about a trade (1.1.79). It is for display: the book takes nothing from it.
    TradeText[13] needs {} {
        1 message_type: Int, 2 exchange: Exchange, 3 market: Market, 4 text: Text, 5 about: Text, 6 side: Side,
        7 client: Text, 8 token: Int, 11 order_number: Long, 12 trade_number: Long,
    }

    /// A pending order, as it is listed (1.1.75).
    OrderRow[34] needs {
        1 id: Int, 3 market: Market, 4 token: Int, 13 qty: Qty, 18 side: Side, 19 leaves: Qty, 25 exchange: Exchange,
    } {
        2 segment: Text, 5 instrument_type: Text, 6 cp_code: Text, 7 custodian: Text, 8 symbol: Text, 9 expiry: Date,
        10 strike: Strike, 11 option_type: Text, 12 book: Text, 14 total_weight: Decimal, 15 pending_weight: Decimal,
        16 price: Price, 17 value: Decimal, 20 product: Product, 21 reference: Text, 22 order_number: Long,
        23 trigger: Price, 24 max_show: Qty, 26 client: Text, 27 admin: Text, 28 time: Text, 29 retention: Text,
        30 ca_class: Text, 31 remarks: Text, 32 amount_lakhs: Decimal, 33 pending_lakhs: Decimal, 34 repo_rate: Decimal,
    }

    /// A pending order, as it is stored (1.1.52).
    OrderDetail[83] needs {
        1 id: Int, 5 exchange: Exchange, 6 market: Market, 10 token: Int, 32 side: Side, 33 qty: Qty, 34 leaves: Qty,
        39 price: Price,
    } {
        2 table: Text, 3 direction: Int, 4 source: Exchange, 7 segment: Int, 8 nse_token: Int, 9 bse_token: Int,
        11 isin: Text, 12 instrument_type: Text, 13 symbol: Text, 14 series: Text, 15 expiry_seconds: Int,
        16 strike: Strike, 17 option_type: Text, 20 timestamp: Int, 21 log_time: Int, 23 code: Int, 24 error_code: Int,
        27 client_id: Int, 28 client: Text, 29 submit_status: Int, 30 order_number: Long, 31 book_type: Int,
        35 max_show: Qty, 36 max_show_leaves: Qty, 37 minimum_qty: Qty, 38 filled_today: Qty, 40 trigger: Price,
        42 broker: Text, 43 trader_id: Text, 44 branch_id: Text, 45 remarks: Text, 46 entry_time: Int,
        47 modified_time: Int, 48 participant_type: Text, 51 modified_by: Text, 52 reason_code: Int,
        53 auction_number: Int, 56 good_till: Int, 57 settlor: Text, 58 pro_client: Int, 59 settlement_period: Int,
        60 ca_level: Int, 61 open_close: Text, 62 cover: Text, 65 admin_id: Int, 66 reason: Text, 67 status: Int,
        71 created_by: Int, 72 created_at: Text, 73 updated_by: Int, 74 updated_at: Text, 75 order_type: Int,
        77 product: Product, 78 location_id: Text, 79 row_state: Int, 80 back_office_id: Text, 81 gtc: Int,
        83 institutional: Text,
    }

    /// A trade, as it is listed (1.1.77).
    TradeRow[30] needs {
        1 id: Int, 3 qty: Qty, 4 price: Price, 6 side: Side, 8 market: Market, 12 trade_number: Long,
        13 exchange: Exchange, 18 token: Int,
    } {
        2 symbol: Text, 5 value: Decimal, 7 product: Product, 9 remarks: Text, 10 order_number: Long,
        11 reference: Text, 14 client: Text, 15 admin: Text, 16 time: Text, 17 nse_token: Int, 19 log_time: Text,
        20 strike: Strike, 21 option_type: Text, 22 instrument_type: Text, 23 segment: Text, 24 expiry: Date,
        25 user_remarks: Text, 26 total_weight: Decimal, 27 lot: Qty, 28 identifier: Text, 29 amount_lakhs: Decimal,
        30 repo_rate: Decimal,
    }

    /// Something that happened to an order (1.1.137).
    Activity[29] needs { 1 id: Int } {
        2 exchange: Exchange, 3 symbol: Text, 4 series: Text, 5 order_number: Long, 6 qty: Qty, 7 price: Price,
        8 side: Side, 9 max_show_leaves: Qty, 10 trigger: Price, 11 activity: Text, 12 time: Text,
        13 product: Product, 14 user: Text, 15 leaves: Qty, 16 updated_at: Text, 17 segment: Text, 18 nse_token: Int,
        19 token: Int, 20 filled_today: Qty, 21 expiry: Date, 22 strike: Strike, 23 option_type: Text, 24 client: Text,
        25 message: Text, 26 admin: Text, 27 book: Text, 28 retention: Text, 29 market: Market,
    }

    /// A line of the order file (1.1.139).
    OrderLine[26] needs { 1 id: Int } {
        2 exchange: Exchange, 3 market: Market, 4 segment: Text, 5 nse_token: Int, 6 bse_token: Int, 7 token: Int,
        8 instrument_type: Text, 9 symbol: Text, 10 series: Text, 11 expiry_seconds: Int, 12 strike: Strike,
        13 option_type: Text, 14 transaction: Text, 15 client: Text, 16 order_number: Long, 17 book_type: Int,
        18 side: Side, 19 qty: Qty, 20 price: Price, 21 trigger: Price, 22 timestamp: Int, 23 participant: Text,
        24 good_till: Int, 25 pro_client: Text, 26 admin: Text,
    }

    /// A line of the trade file (1.1.141).
    TradeLine[37] needs { 1 id: Int } {
        2 status: Int, 4 instrument_type: Text, 5 symbol: Text, 6 expiry: Date, 8 strike: Strike, 9 option_type: Text,
        10 name: Text, 14 trader_id: Text, 16 side: Side, 17 qty: Qty, 18 price: Price, 19 pro_client: Int,
        20 client: Text, 21 member: Text, 23 trading_member: Text, 24 participant_type: Text, 25 trade_time: Text,
        26 modified_time: Text, 27 order_number: Long, 30 order_time: Text, 32 cp_code: Text, 35 location_id: Text,
        36 product_month: Text, 37 is_passive: Int,
    }
}

impl OrderEvent {
    /// The instrument, which a rejection may lack.
    pub fn key(&self) -> Option<Key> {
        Some(Key::new(self.token()?, self.exchange()?, self.market()?))
    }
}

impl TradeEvent {
    /// The price in rupees. Field 11 is rupees if it has a point, and otherwise times 100, or 10,000 for currency.
    pub fn price(&self) -> Option<Price> {
        assumed::trade_price(self.price_as_sent(), self.market())
    }

    /// The id of the order's request, from field 28.
    pub fn order_id(&self) -> Option<i64> {
        self.product_and_order_id().split_once('^')?.1.parse().ok()
    }
}
