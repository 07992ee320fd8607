//! The appendix's error codes, and what a refused sign-on calls for.

pub const INVALID_USER_TYPE: i16 = 16001;
pub const BAD_TRANSACTION_CODE: i16 = 16003;
pub const USER_ALREADY_SIGNED_ON: i16 = 16004;
pub const INVALID_SIGNON: i16 = 16006;
pub const SIGNON_NOT_POSSIBLE: i16 = 16007;
pub const INVALID_BROKER_OR_BRANCH: i16 = 16041;
pub const USER_NOT_FOUND: i16 = 16042;
pub const PROGRAM_ERROR: i16 = 16056;
pub const SYSTEM_ERROR: i16 = 16104;
pub const CANT_COMPLETE_YOUR_REQUEST: i16 = 16123;
pub const USER_IS_DISABLED: i16 = 16134;
pub const INVALID_USER_ID: i16 = 16148;
pub const INVALID_TRADER_ID: i16 = 16154;
pub const BROKER_NOT_ACTIVE: i16 = 16285;

/// What to do after a connection has failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// It may pass by itself.
    Retry,
    /// Somebody must put it right. A restart, or another password, tries again.
    Stop,
    /// As `Stop`, and a restart does not try this password again.
    BlockPassword,
}

/// What a code means, and what it calls for in the answer to a sign-on.
pub fn explain(code: i16) -> (&'static str, Remedy) {
    match code {
        INVALID_USER_TYPE => ("invalid user type", Remedy::Stop),
        BAD_TRANSACTION_CODE => ("the host does not know the transaction code", Remedy::Stop),
        USER_ALREADY_SIGNED_ON => ("the user is already signed on", Remedy::Retry),
        INVALID_SIGNON => ("invalid sign-on: the password was refused", Remedy::BlockPassword),
        SIGNON_NOT_POSSIBLE => ("signing on is restricted at present", Remedy::Retry),
        INVALID_BROKER_OR_BRANCH => ("the trading member does not exist", Remedy::Stop),
        USER_NOT_FOUND => ("the dealer does not exist", Remedy::Stop),
        PROGRAM_ERROR => ("a program error at the exchange", Remedy::Retry),
        SYSTEM_ERROR => ("a system error at the exchange", Remedy::Retry),
        CANT_COMPLETE_YOUR_REQUEST => ("the exchange could not complete the request", Remedy::Retry),
        USER_IS_DISABLED => ("the dealer is disabled: call the exchange", Remedy::Stop),
        INVALID_USER_ID => ("invalid dealer id", Remedy::Stop),
        INVALID_TRADER_ID => ("invalid trader id", Remedy::Stop),
        BROKER_NOT_ACTIVE => ("the broker is not active", Remedy::Stop),
        // It could be about the password, and trying again could then lock the user out of trading too.
        _ => ("a code that version 2.1 does not list", Remedy::Stop),
    }
}
