//! Reply codes (§5) and protocol errors (§5.1). They are two tables, since 101 is in both.

macro_rules! codes {
    ($(#[$doc:meta])* $lookup:ident($kind:ty) { $($code:literal $(as $name:ident)? => $text:literal,)* }) => {
        $($(pub const $name: $kind = $code;)?)*

        $(#[$doc])*
        pub fn $lookup(code: i32) -> Option<&'static str> {
            match code {
                $($code => Some($text),)*
                _ => None,
            }
        }
    };
}

codes! {
    /// The text of a reply code (§5). The exchange puts a value, such as the market lot, in place of `$`.
    reply_text(i16) {
        0 as SUCCESS => "Success",
        1 as INVALID_SCRIP => "Scrip code $ is not valid",
        101 as OFFERS_DISALLOWED => "Offers disallowed in the session",
        152 => "User $ is suspended, can't trade",
        154 => "User $ is expelled, can't trade",
        155 as PERMISSION_DENIED => "Permission denied",
        156 as CANNOT_UPDATE => "You can't update this offer",
        157 => "You can't trade from this terminal",
        158 => "System does not recognise you $",
        255 as NOT_IN_LOTS => "Qty not OK. Market lot $",
        352 => "Unknown error",
        361 as INVALID_USER => "Invalid user",
        362 as INVALID_SESSION => "Invalid session",
        521 as NO_MASTER => "Scrip master has not been created",
        531 as ABOVE_AUCTION_QTY => "Quantity exceeds auction qty $",
        532 as ABOVE_CUT_OFF => "Rate exceeds cut off rate $",
        533 as CANNOT_OFFER => "You can't enter offers",
        534 as DEFAULTER => "Defaulter can't enter offers",
        535 as NO_SUCH_OFFER => "No offer with the id $",
        536 as INVALID_NOTICE => "Invalid notice number",
        537 as RATE_OUT_OF_LIMITS => "Offer rate not within permissible limit",
        540 as BLANK_CLIENT => "Client id cannot be blank",
        603 as INVALID_RATE => "Invalid rate entered",
        800 as NO_SUCH_MEMBER => "Member $ doesn't exist",
        820 => "Member disallowed for group $",
        889 as INVALID_CLIENT => "Invalid character in client id",
        997 as CONNECTION_FAILED => "Auction connection failed",
        999 as ABRUPT_DISCONNECTION => "Abrupt disconnection",
    }
}

codes! {
    /// The text of the code in a protocol error, which is message 100 (§5.1).
    protocol_error_text(i32) {
        100 as NOT_SUPPORTED => "Message not supported by IML",
        101 as LOG_ON_FIRST => "First connect to BOLTPlus system",
        102 as CONNECT_FIRST => "First connect to auction system",
    }
}
