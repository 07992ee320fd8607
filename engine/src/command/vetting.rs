//! Tells the commands that a router writes from all others.
//!
//! A session checks whatever a strategy can choose, and relies on the builders for the rest: that a replace has no
//! parts, say, or that a mass cancellation is not marked as the engine's own. So a command from another process is
//! written afresh from the fields that its `Cmd` lets a strategy choose, and must come out the same.

use boltline_wire::codes::{ord_type, side, time_in_force};
use zerocopy::IntoBytes;

use super::{Cmd, Command, Condition, Flags, KEEP, MAX_PARTS, NO_PRICE, Scope};

/// Whether a router could have written this request. `parts` are as many as its head says.
#[inline]
pub(crate) fn is_well_formed(head: &Command, parts: &[Command]) -> bool {
    let is_part = |part: &Command| {
        let blank = Command { side: part.side, qty: part.qty, ..listed(Command::new(Cmd::New, 0), part) };
        matches!(part.side, side::BUY | side::SELL) && is_same(part, typed(blank, part))
    };
    let is_client = |part: &Command| is_same(part, part.client().map(Command::naming));
    is_same(head, rewritten(head))
        && match (head.cmd(), parts) {
            (Some(Cmd::New), _) => parts.iter().all(is_client),
            (Some(Cmd::Arm), [condition, client @ ..]) => {
                is_same(condition, Condition::of(condition).map(Condition::command)) && client.iter().all(is_client)
            }
            _ => parts.iter().all(is_part),
        }
}

#[inline]
fn is_same(command: &Command, other: Option<Command>) -> bool {
    other.is_some_and(|other| other.as_bytes() == command.as_bytes())
}

#[inline]
fn rewritten(it: &Command) -> Option<Command> {
    let Command { id, price, stop, qty, max_show, subject, side, tif, profile, parts, .. } = *it;
    let Some(cmd) = it.cmd() else {
        // The router refused it, and the session only reports that.
        return it.refusal().map(|_| Command { parts: 0, ..*it });
    };
    let blank = Command::new(cmd, id);
    let only = |allowed: &[Flags]| {
        let mut flags = Flags::NONE;
        allowed.iter().for_each(|&flag| flags.set(flag, it.flags.has(flag)));
        flags
    };
    let is_tif = matches!(tif, time_in_force::DAY | time_in_force::SESSION | time_in_force::IOC);
    let in_parts =
        |flags| (usize::from(parts) < MAX_PARTS).then_some(Command { flags, subject, profile, parts, ..blank });
    match cmd {
        Cmd::New | Cmd::Arm => {
            let flags = it.flags.among(Flags::OF_AN_ORDER);
            let is_possible = is_tif
                && if cmd == Cmd::New { parts <= 1 } else { (1..=2).contains(&parts) && !flags.has(Flags::WARM_UP) }
                && side <= side::EARLY_RETURN
                && (flags.has(Flags::STANDARD) || !flags.has(Flags::PERSISTENT));
            typed(Command { flags, qty, max_show, subject, side, tif, profile, parts, ..listed(blank, it) }, it)
                .filter(|_| is_possible)
        }
        Cmd::Replace => {
            let flags = only(&[Flags::SETS_MAX_SHOW, Flags::OR_CANCEL]);
            let max_show = if flags.has(Flags::SETS_MAX_SHOW) { max_show } else { 0 };
            let blank = Command { flags, qty, max_show, subject, tif, ..blank };
            // The session refuses a price that the order's type does not have.
            let named = Command { ord_type: it.ord_type, price, stop, protection_bps: it.protection_bps, ..blank };
            Some(named).filter(|_| (it.ord_type == KEEP || typed(blank, it).is_some()) && (is_tif || tif == KEEP))
        }
        Cmd::MultiLeg => in_parts(only(&[Flags::ALL_OR_NONE])),
        Cmd::Quote => in_parts(only(&[Flags::TOTAL_SIZE, Flags::CANCEL_RESTING])),
        Cmd::Declare => Some(Command { price, stop, qty, max_show, subject, tif, profile, ..listed(blank, it) }),
        Cmd::CancelAll => {
            let blank = Command { id: 0, flags: only(&[Flags::ORDERS_ONLY, Flags::QUOTES_ONLY]), ..listed(blank, it) };
            Some(Scope { session: None, ..it.scope() }.write(blank))
        }
        Cmd::MassCancel => {
            let (flags, scope) = (only(&[Flags::QUOTES_ONLY, Flags::ALL_SESSIONS]), it.scope());
            // With both, it would be checked as one session's and sent as everyone's.
            let session = scope.session.filter(|_| !flags.has(Flags::ALL_SESSIONS));
            Some(Scope { session, ..scope }.write(Command { flags, ..listed(blank, it) }))
        }
        Cmd::DebtInquiry => Some(Command { qty, price, stop, ..listed(blank, it) }),
        Cmd::ListenerHistory => Some(Command { subject, qty: u16::try_from(qty).ok()?.into(), ..blank }),
        Cmd::Cancel | Cmd::Subscribe | Cmd::Unsubscribe | Cmd::LogOnTrader | Cmd::LogOutTrader => {
            Some(Command { subject, ..blank })
        }
        Cmd::Status | Cmd::SessionList => Some(blank),
        Cmd::ChangePassword => None,
    }
}

#[inline]
fn listed(blank: Command, it: &Command) -> Command {
    Command { instrument: it.instrument, segment: it.segment, ..blank }
}

/// `blank` with the type of `it`, and with those of its prices that the type has.
#[inline]
fn typed(blank: Command, it: &Command) -> Option<Command> {
    let (price, stop, protection_bps) = match it.ord_type {
        ord_type::LIMIT | ord_type::STOP_LIMIT => (it.price, it.stop, 0),
        ord_type::BLOCK_DEAL => (it.price, NO_PRICE, 0),
        ord_type::MARKET => (NO_PRICE, NO_PRICE, it.protection_bps),
        ord_type::STOP_MARKET => (NO_PRICE, it.stop, it.protection_bps),
        _ => return None,
    };
    Some(Command { ord_type: it.ord_type, price, stop, protection_bps, ..blank })
}
