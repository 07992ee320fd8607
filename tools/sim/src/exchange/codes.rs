//! Short names for the enumerated fields that are used most, and the simulated member's own values.

pub use boltline_wire::codes::{
    appl_id as appl, exec_inst, exec_restatement_reason as reason, exec_type, fill_liquidity_ind as liquidity,
    mass_action_reason as mass_reason, ord_status as status, ord_type, quote_entry_reject_reason as entry_reject,
    quote_entry_status as entry_status, quote_event_reason, quote_event_type, session_reject_reason as reject, side,
    time_in_force as tif, trad_ses_event as event, triggered,
};

/// The simulated member, as trade and risk messages name it.
pub mod member {
    pub const UNIT: u32 = 6001;
    pub const NAME: &[u8] = b"SIMUL";
    pub const MARKET_ID: u16 = boltline_wire::codes::market_id::BSE;
}
