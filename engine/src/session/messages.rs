//! Gives each message that answers no request about orders to the part of the session that it is for.

use super::context::Context;
use super::day::Clocks;
use super::link::{Down, Stage};
use super::recovery::Recovery;
use crate::eti::codes::session_reject_reason::THROTTLE_LIMIT_EXCEEDED;
use crate::eti::{Inbound, Keystream, Rejection, ThrottleTerms};
use crate::event::slot::{Slot, tag};
use crate::event::{Alarm, DownReason};

/// Every reject comes here too. Returns a cipher if the messages after this one are encrypted.
#[inline(never)]
pub(super) fn route(
    cx: &mut Context,
    recovery: &mut Recovery,
    inbound: &Inbound<'_>,
    message: &[u8],
) -> Result<Option<Keystream>, Down> {
    match (inbound, cx.link.stage()) {
        (Inbound::Registration(answer), Stage::Registering) => {
            answer.map_err(|text| Down::quoting(DownReason::Rejected, "the gateway refused the registration", text))?;
            return Ok(cx.link.registered(&mut cx.sender, &mut cx.ledger.out));
        }
        (Inbound::Logon(logon), Stage::LoggingOn) => {
            cx.link.logged_on(logon)?;
            set_throttle(cx, logon.throttle);
            Clocks::compare(cx, logon.time_ns);
            let (admin, mut line) = cx.admin();
            admin.begin(&mut line, logon.expiry);
            recovery.begin(cx, logon.partitions);
        }
        (&Inbound::Heartbeat(time_ns), _) => Clocks::compare(cx, time_ns),
        (Inbound::Logout, Stage::LoggingOut) => return Err(Down::End),
        (Inbound::ForcedLogout(text), _) => {
            cx.ledger.out.announce_with(Slot::new(tag::FORCED_LOGOUT, 0), text);
            return Err(Down::quoting(DownReason::ForcedLogout, "the exchange logged the session out", text));
        }
        (&Inbound::Throttle(terms), _) => {
            set_throttle(cx, terms);
            let (number, qty) = (terms.limit.into(), terms.window_ms.cast_signed());
            cx.ledger.out.announce(Slot { number, qty, ..Slot::new(tag::THROTTLE, 0) });
        }
        (&Inbound::Rejection(rejection), _) => reject(cx, recovery, rejection)?,
        (Inbound::MultiLegRejection(rejection), _) => note_reject(cx, rejection.code),
        (&Inbound::Availability(availability), _) => {
            recovery.availability_changed(availability);
            cx.ledger.retry_cancels();
        }
        (Inbound::GapFill(gap_fill), _) if gap_fill.ends_session => {
            return Err(Down::quoting(DownReason::ForcedLogout, "the gateway ended the session", gap_fill.text));
        }
        (Inbound::GapFill(gap_fill), _) => recovery.gap_filled(cx, gap_fill.appl_id),
        (&Inbound::Admin(msg_seq_num, answer), _) => {
            let (admin, mut line) = cx.admin();
            let page = admin.answered(&mut line, msg_seq_num, answer, message)?;
            recovery.follow(cx, page);
        }
        _ => recovery.count_in_page(cx, message),
    }
    Ok(None)
}

fn reject(cx: &mut Context, recovery: &mut Recovery, rejection: Rejection<'_>) -> Result<(), Down> {
    let Rejection { msg_seq_num, code, text, ends_session } = rejection;
    cx.link.rejected(code, text)?;
    note_reject(cx, code);
    let (admin, mut line) = cx.admin();
    let page = admin.rejected(&mut line, msg_seq_num, code, text)?;
    recovery.follow(cx, page);
    if ends_session {
        return Err(Down::quoting(DownReason::Rejected, &format!("the gateway ended the session with {code}"), text));
    }
    Ok(())
}

fn note_reject(cx: &mut Context, code: u32) {
    if code == THROTTLE_LIMIT_EXCEEDED && cx.sender.throttle.rejected(cx.ledger.out.now_ns) {
        cx.ledger.out.announce(Slot::alarm(Alarm::ThrottleRejected));
    }
}

fn set_throttle(cx: &mut Context, terms: ThrottleTerms) {
    cx.sender.throttle.set(terms.limit, terms.window_ms, terms.disconnect_limit, cx.ledger.out.now_ns);
    cx.ledger.has_work = true;
}
