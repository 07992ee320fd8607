//! Logins, users and deposits.

use crate::row::records;

records! {
    /// The first record of a reply that says little more than whether it succeeded.
    Status[3] needs {} { 1 status: Int, 2 message: Text, 3 detail: Text }

    /// The reply to a good one-time password (1.1.36). The [`Client`](crate::Client) keeps its key.
    Authentication[2] needs {} { 1 status: Int, 2 session_key: Secret }

    /// The reply to a change of password (1.1.42).
    PasswordChange[5] needs {} { 1 status: Int, 4 session_key: Secret, 5 name: Text }

    /// Where a forgotten password was sent (1.1.44).
    Email[1] needs {} { 1 address: Text }

    /// Record 1 of the login reply (1.1.32).
    Configuration[31] needs {} {
        1 status: Int, 2 message: Text, 4 server_url: Text, 7 interactive_ip: Text, 8 broadcast_ip: Text,
        11 ftp_server: Text, 12 ftp_user: Text, 13 ftp_password: Secret, 14 ftp_path: Text, 15 securities_file: Text,
        16 contracts_file: Text, 17 http_compressed: Text, 18 socket_compressed: Text, 19 show_charts: Text,
        24 max_watches: Int, 25 tokens_per_watch: Int, 26 bse_ticker: Text, 27 nse_ticker: Text,
        28 broadcast_keep_alive: Int, 29 interactive_keep_alive: Int, 30 download_url: Text,
    }

    /// Record 2 of the login reply.
    UserDetails[17] needs { 1 user_id: Int } {
        2 session_key: Secret, 3 settlement: Text, 5 login_id: Text, 6 user_type: Int, 7 allow_download: Text,
        8 send_all_data: Text, 9 send_self_data: Text, 10 is_speculative: Text, 11 allow_pro: Text,
        12 pro_client_id: Text, 13 allow_participant: Text, 14 download_flag: Text, 15 transaction_password: Secret,
        16 mark_to_market: Text, 17 markets: Text,
    }

    /// Record 3 of the login reply.
    LoginWatch[6] needs {} { 1 size: Int, 2 id: Int, 3 watch_type: Int, 4 name: Text }

    /// Record 4 of the login reply.
    DefaultWatch[1] needs {} { 1 id: Int }

    /// Record 5 of the login reply: `Y` for a member, `N` for an end user.
    Juniors[2] needs {} { 1 is_member: Text }

    /// The optional record 6 of the login reply. Its code is 14 at a first login, 15 shortly before the password
    /// expires, and 16 after.
    PasswordNotice[3] needs { 1 code: Int } { 2 text: Text }

    /// A record whose meaning its position does not tell, such as the later ones of the login reply.
    Other[1] needs {} {}

    /// A client of the member (1.1.143).
    User[11] needs { 1 user_id: Int } {
        2 first_name: Text, 3 last_name: Text, 4 login_id: Text, 5 back_office_id: Text, 6 status: Int,
        7 user_type: Int, 8 created_at: Text, 9 flag: Text, 11 admin: Text,
    }

    /// A deposit, and how much of it is used (1.1.193).
    Margin[20] needs { 1 id: Int } {
        2 key_identifier: Text, 3 key_value: Text, 4 user: Text, 5 category: Text, 6 exchange: Exchange,
        7 market: Market, 8 product: Product, 9 effective: Decimal, 10 ledger: Decimal, 11 adhoc: Decimal,
        12 equity_collateral: Decimal, 13 derivatives_collateral: Decimal, 14 commodities_collateral: Decimal,
        15 currency_collateral: Decimal, 16 profit_margin: Decimal, 17 mtm_margin: Decimal, 18 equity_sales: Decimal,
        19 used: Decimal, 20 remaining: Decimal,
    }

    /// What one instrument uses of a deposit (1.1.193).
    MarginUse[13] needs {} {
        1 key_value: Text, 2 exchange: Exchange, 3 user: Text, 4 symbol: Text, 5 buy_order_qty: Qty,
        6 buy_order_value: Decimal, 7 sell_order_qty: Qty, 8 sell_order_value: Decimal, 9 product: Product,
        10 net_qty: Qty, 11 net_value: Decimal, 12 turnover: Decimal, 13 used: Decimal,
    }

    /// A deposit as it is listed (1.1.199).
    Deposit[12] needs { 1 id: Int } {
        2 user: Text, 3 category: Text, 4 exchange: Exchange, 5 market: Market, 6 product: Product, 7 cash: Decimal,
        8 effective: Decimal, 9 multiplier: Decimal, 10 adhoc: Decimal, 11 mtm_multiplier: Decimal,
        12 mtm_limit: Decimal,
    }

    /// A deposit as it is stored (1.1.201).
    DepositDetail[36] needs { 1 id: Int } {
        2 sequence: Int, 3 user_id: Int, 5 market: Market, 6 segment: Int, 7 order_types: Text, 8 effective: Scaled,
        9 category: Int, 10 exchange: Exchange, 11 level: Int, 15 cash: Scaled, 16 multiplier: Scaled,
        18 mtm_factor: Int, 19 valid_till: Text, 20 created_by: Int, 21 created_at: Text, 22 updated_by: Int,
        23 updated_at: Text, 28 row_state: Int, 29 adhoc: Scaled, 30 cash_deposit: Scaled,
        31 derivatives_deposit: Scaled, 32 commodities_deposit: Scaled, 33 currency_deposit: Scaled, 34 mtm_limit: Int,
        35 adhoc_for_margin: Int, 36 adhoc_for_mtm: Int,
    }
}

impl PasswordNotice {
    /// Whether BOW takes the password for no further login, so that it has to be changed in this one (1.1.25).
    pub fn must_be_changed(&self) -> bool {
        matches!(self.code(), 14 | 16)
    }
}
