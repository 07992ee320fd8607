//! Gives each message that answers no request about orders to the part of the session that it is for.

use boltline_wire::cipher::Keystream;
use boltline_wire::codes::{session_reject_reason, session_status};
use boltline_wire::msg::{
    GapFill, Reject, RejectMultiLeg, ServiceAvailability, SessionLogonResponse, SessionLogoutNotification,
    SessionLogoutResponse, SessionRegistrationResponse, ThrottleUpdateNotification,
};
use boltline_wire::{I64, U32, View, read, template_id};

use super::context::Context;
use super::link::{Down, Stage};
use super::recovery::Recovery;
use crate::event::slot::{Slot, tag};
use crate::event::{Alarm, DownReason};

/// Every reject comes here too. Returns a cipher if the messages after this one are encrypted.
#[inline(never)]
pub(super) fn route(cx: &mut Context, recovery: &mut Recovery, message: &[u8]) -> Result<Option<Keystream>, Down> {
    match (template_id(message), cx.link.stage()) {
        (SessionRegistrationResponse::ID, Stage::Registering) => {
            return cx.link.registered(read(message)?, &mut cx.sender, &mut cx.ledger.out);
        }
        (SessionLogonResponse::ID, Stage::LoggingOn) => {
            let m = read::<SessionLogonResponse>(message)?.fixed();
            cx.link.logged_on(m)?;
            set_throttle(cx, m.throttle_no_msgs, m.throttle_time_interval, m.throttle_disconnect_limit);
            let (admin, mut line) = cx.admin();
            admin.begin(&mut line, m);
            recovery.begin(cx, m.no_of_partition.get().unwrap_or(0));
        }
        (SessionLogoutResponse::ID, Stage::LoggingOut) => return Err(Down::End),
        (SessionLogoutNotification::ID, _) => {
            let text = read::<SessionLogoutNotification>(message)?.var_text();
            cx.ledger.out.announce_with(Slot::new(tag::FORCED_LOGOUT, 0), text);
            return Err(Down::quoting(DownReason::ForcedLogout, "the exchange logged the session out", text));
        }
        (ThrottleUpdateNotification::ID, _) => {
            let m = read::<ThrottleUpdateNotification>(message)?;
            let (limit, window_ms) =
                set_throttle(cx, m.throttle_no_msgs, m.throttle_time_interval, m.throttle_disconnect_limit);
            let (number, qty) = (limit.into(), window_ms.cast_signed());
            cx.ledger.out.announce(Slot { number, qty, ..Slot::new(tag::THROTTLE, 0) });
        }
        (Reject::ID, _) => reject(cx, recovery, read(message)?)?,
        (RejectMultiLeg::ID, _) => note_reject(cx, read::<RejectMultiLeg>(message)?.session_reject_reason.raw()),
        (ServiceAvailability::ID, _) => {
            recovery.availability_changed(read::<ServiceAvailability>(message)?.fixed());
            cx.ledger.retry_cancels();
        }
        (GapFill::ID, _) => {
            let m = read::<GapFill>(message)?;
            if m.session_status.raw() == session_status::LOGOUT_COMPLETE {
                return Err(Down::quoting(DownReason::ForcedLogout, "the gateway ended the session", m.var_text()));
            }
            recovery.gap_filled(cx, m.ref_appl_id.raw());
        }
        _ => {
            recovery.count_in_page(cx, message);
            let (admin, mut line) = cx.admin();
            if let Some(outcome) = admin.answered(&mut line, message)? {
                recovery.follow(cx, outcome, message)?;
            }
        }
    }
    Ok(None)
}

fn reject(cx: &mut Context, recovery: &mut Recovery, m: View<'_, Reject>) -> Result<(), Down> {
    let (code, text) = (m.session_reject_reason.raw(), m.var_text());
    cx.link.rejected(code, text)?;
    note_reject(cx, code);
    let (admin, mut line) = cx.admin();
    if let Some(outcome) = admin.rejected(&mut line, m.msg_seq_num.raw(), code, text)? {
        recovery.follow(cx, outcome, m.bytes())?;
    }
    if m.session_status.raw() == session_status::LOGOUT_COMPLETE {
        return Err(Down::quoting(DownReason::Rejected, &format!("the gateway ended the session with {code}"), text));
    }
    Ok(())
}

fn note_reject(cx: &mut Context, code: u32) {
    if code == session_reject_reason::THROTTLE_LIMIT_EXCEEDED && cx.sender.throttle.rejected(cx.ledger.out.now_ns) {
        cx.ledger.out.announce(Slot::alarm(Alarm::ThrottleRejected));
    }
}

/// Returns the limit and the window as they are used.
fn set_throttle(cx: &mut Context, limit: U32, window_ms: I64, disconnect_limit: U32) -> (u32, u32) {
    let limit = limit.get().unwrap_or(0);
    let window_ms = window_ms.get().unwrap_or(0).clamp(0, i32::MAX.into()) as u32;
    cx.sender.throttle.set(limit, window_ms, disconnect_limit.get().unwrap_or(0), cx.ledger.out.now_ns);
    cx.ledger.has_work = true;
    (limit, window_ms)
}
