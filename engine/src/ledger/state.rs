//! Where an order stands between its entry and its end. Only [`State::apply`] changes that.

use serde::{Deserialize, Serialize};

use crate::event::CancelReason;

/// The one request that an order may have unanswered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Flight {
    #[default]
    None,
    New,
    Replace,
    Cancel,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Cancel {
    #[default]
    No,
    /// The strategy asked. If the exchange says no, the strategy is told and decides.
    Asked,
    /// The engine insists, and tries until the order is gone.
    Forced,
}

/// The order has left the book, but fills that came before that may still be missing.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Gone {
    pub reason: CancelReason,
    pub code: Option<u16>,
    /// The exchange's final CumQty, or `i32::MAX` if only a retransmission can tell.
    pub cum: i32,
}

/// Something that has happened to an order.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fact {
    /// The first sign of any kind that the exchange has the order.
    Accepted,
    /// The request in flight has had its last answer, or a reject.
    Answered,
    /// Reject 104: the request may or may not have worked.
    ResultUnknown,
    /// The mass quote that it is a side of was rejected whole.
    QuoteRejected,
    /// The answer to a mass quote lists this side's instrument, and says whether the side was left out of the book.
    QuoteListed {
        is_ignored: bool,
    },

    ReplaceWanted,
    ReplaceDropped,
    ReplaceSent,
    /// The replace that was sent is known to have worked or failed.
    ReplaceSettled,

    CancelWanted(Cancel),
    /// Someone has asked for a cancel afresh, so one goes out even if the exchange has one pending.
    CancelRepeated,
    CancelSent(Cancel),
    CancelPutOff,
    CancelResumed,
    CancelRejected,
    /// A cancel has failed to find it.
    NotFound,
    /// The strategy has been told that its cancel failed.
    CancelAbandoned,
    /// The exchange has said of this very order that it will cancel it when the instrument's state allows.
    CancelPending,
    /// A lost message may have been the end of a pending cancellation.
    CancelNoLongerPending,
    /// A mass cancellation has gone out in place of its own cancel, which would fail or has failed.
    MassSentInstead,

    /// Whether a mass cancellation that is queued or unanswered stands in for its own cancel.
    Swept(bool),
    /// A fragment of a mass cancellation lists it as an exception.
    Spared,
    /// The last fragment of a mass cancellation has come.
    MassEnded,
    /// That mass cancellation may have removed it, with this reason and MassActionReason.
    MassMayHaveRemoved(CancelReason, Option<u8>),
    /// That mass cancellation could not remove it. The manual says why not, and not that it will be removed later.
    MassCouldNotRemove,

    Gone(Gone),
    /// It is out of the book, and only a retransmission can tell what it traded.
    PresumedGone(CancelReason, Option<u16>),
    /// A reset has restored an order that was gone, or it has landed after the cancel that failed to find it.
    CameBack,

    LinkLost,
    PassBegan,
    /// A pass that began after its fate fell into doubt has ended.
    PassEnded,
    Reset,
    /// A reset can lose a cancellation that was pending, which must then be sent again.
    Restated {
        keeps_pending_cancel: bool,
    },
    /// A message that may have been about it, even its restatement, is lost for good.
    MessageLost,
    /// A report that is newer than any lost message has been applied to it.
    Reported,
}

/// For most orders, all but the first three fields keep their defaults for life.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    flight: Flight,
    is_accepted: bool,
    cancel: Cancel,
    has_waiting_replace: bool,
    is_answer_lost: bool,
    was_disconnected: bool,
    is_put_off: bool,
    is_swept: bool,
    is_cancel_pending: bool,
    failed_cancels: u8,
    is_replacing: bool,
    is_unknown: bool,
    is_in_pass: bool,
    /// A cancel is to go out although one is pending, until the exchange says so of this very order.
    cancels_again: bool,
    is_spared: bool,
    is_unrestated: bool,
    is_unverified: bool,
    is_missing: bool,
    doubtful_mass: Option<(CancelReason, Option<u8>)>,
    gone: Option<Gone>,
}

impl State {
    /// That of an order whose entry has just been sent.
    #[inline(always)]
    pub(super) fn sent() -> Self {
        Self { flight: Flight::New, ..Self::default() }
    }

    /// That of an order that the exchange has shown us. History that a retransmission is still bringing may yet end it.
    pub(super) fn stray(is_recovering: bool) -> Self {
        Self { is_accepted: true, was_disconnected: is_recovering, is_in_pass: is_recovering, ..Self::default() }
    }

    #[inline(always)]
    pub fn apply(&mut self, fact: Fact) {
        match fact {
            Fact::Accepted => self.is_accepted = true,
            Fact::Answered => self.flight = Flight::None,
            Fact::ResultUnknown => (self.is_answer_lost, self.is_unknown, self.is_in_pass) = (true, true, false),
            Fact::QuoteRejected => (self.flight, self.is_answer_lost) = (Flight::None, true),
            Fact::QuoteListed { is_ignored } => self.is_missing = is_ignored,

            Fact::ReplaceWanted => self.has_waiting_replace = true,
            Fact::ReplaceDropped => self.has_waiting_replace = false,
            Fact::ReplaceSent => {
                (self.flight, self.is_replacing, self.has_waiting_replace) = (Flight::Replace, true, false);
            }
            Fact::ReplaceSettled => self.is_replacing = false,

            Fact::CancelWanted(cancel) => self.cancel = self.cancel.max(cancel),
            Fact::CancelRepeated => self.cancels_again |= self.is_cancel_pending,
            Fact::CancelSent(cancel) => (self.flight, self.cancel, self.is_put_off) = (Flight::Cancel, cancel, false),
            Fact::CancelPutOff => self.is_put_off = true,
            Fact::CancelResumed => self.is_put_off = false,
            Fact::CancelRejected => self.failed_cancels = self.failed_cancels.saturating_add(1),
            Fact::NotFound => self.is_missing = true,
            Fact::CancelAbandoned => self.cancel = Cancel::No,
            Fact::CancelPending => (self.is_cancel_pending, self.cancels_again) = (true, false),
            Fact::CancelNoLongerPending => self.is_cancel_pending = false,
            // If the mass cancellation fails too, the order's own cancel has the next turn.
            Fact::MassSentInstead => self.failed_cancels = (self.failed_cancels == 0).into(),

            Fact::Swept(is_swept) => self.is_swept = is_swept,
            Fact::Spared => self.is_spared = true,
            Fact::MassEnded => self.is_spared = false,
            Fact::MassMayHaveRemoved(reason, code) => self.doubtful_mass = self.doubtful_mass.or(Some((reason, code))),
            Fact::MassCouldNotRemove if self.is_cancel_pending => {}
            Fact::MassCouldNotRemove => (self.is_cancel_pending, self.cancels_again) = (true, true),

            Fact::Gone(gone) => self.gone = Some(gone),
            Fact::PresumedGone(reason, code) => {
                self.gone = self.gone.or(Some(Gone { reason, code, cum: i32::MAX }));
                self.is_in_pass &= self.was_disconnected;
            }
            Fact::CameBack => (self.gone, self.cancel) = (None, Cancel::Forced),

            Fact::LinkLost => {
                self.is_answer_lost |= matches!(self.flight, Flight::New | Flight::Replace);
                // A cancel needs the order's ActivityTime, so after a lost answer it waits for the retransmission.
                (self.flight, self.was_disconnected, self.is_put_off) = (Flight::None, true, self.is_answer_lost);
                (self.is_in_pass, self.is_swept, self.is_spared) = (false, false, false);
            }
            Fact::PassBegan => self.is_in_pass = self.was_disconnected || self.is_in_doubt(),
            Fact::PassEnded => {
                if self.was_disconnected {
                    self.is_answer_lost = self.is_unknown;
                }
                (self.is_in_pass, self.was_disconnected, self.is_put_off) = (false, false, false);
            }
            Fact::Reset => self.is_unrestated = true,
            Fact::Restated { keeps_pending_cancel } => {
                self.is_unrestated = false;
                self.is_cancel_pending &= keeps_pending_cancel;
            }
            Fact::MessageLost => (self.is_unverified, self.is_unrestated) = (true, false),
            // The order is known to rest only if no request's outcome is open.
            Fact::Reported => {
                self.is_unverified &= self.flight != Flight::None || self.is_replacing || self.gone.is_some();
            }
        }
    }

    #[inline(always)]
    pub fn flight(&self) -> Flight {
        self.flight
    }

    #[inline(always)]
    pub fn is_accepted(&self) -> bool {
        self.is_accepted
    }

    #[inline(always)]
    pub fn cancel(&self) -> Cancel {
        self.cancel
    }

    #[inline(always)]
    pub fn gone(&self) -> Option<Gone> {
        self.gone
    }

    /// A replace was sent, and is not known to have worked or failed.
    #[inline(always)]
    pub fn is_replacing(&self) -> bool {
        self.is_replacing
    }

    /// A replace waits for the answer to the request before it.
    #[inline(always)]
    pub fn has_waiting_replace(&self) -> bool {
        self.has_waiting_replace
    }

    /// A request's answer was lost, to reject 104 or with the connection.
    pub fn is_answer_lost(&self) -> bool {
        self.is_answer_lost
    }

    /// A retransmission may have something to say about it.
    pub fn is_in_doubt(&self) -> bool {
        self.is_answer_lost || self.gone.is_some()
    }

    /// The strategy has been told that the order is unknown.
    pub fn is_unknown(&self) -> bool {
        self.is_unknown
    }

    /// It was open when a connection ended, and no retransmission has settled it since.
    pub fn was_disconnected(&self) -> bool {
        self.was_disconnected
    }

    /// An answer was lost with the connection, so its cancel would have to wait for the retransmission.
    pub fn awaits_history(&self) -> bool {
        self.was_disconnected && self.is_answer_lost
    }

    /// The pass under way began after it fell into doubt, and so will settle it.
    pub fn is_in_pass(&self) -> bool {
        self.is_in_pass
    }

    /// Its cancel waits for the next review.
    pub fn is_put_off(&self) -> bool {
        self.is_put_off
    }

    pub fn is_swept(&self) -> bool {
        self.is_swept
    }

    /// The exchange could not cancel it yet, and will when the instrument's state allows.
    pub fn is_cancel_pending(&self) -> bool {
        self.is_cancel_pending
    }

    /// A cancel is wanted, or is pending at the exchange.
    #[inline(always)]
    pub fn is_being_cancelled(&self) -> bool {
        self.cancel != Cancel::No || self.is_cancel_pending
    }

    /// Nothing that the exchange has pending makes another cancel useless.
    pub fn takes_a_cancel(&self) -> bool {
        !self.is_cancel_pending || self.cancels_again
    }

    /// A cancel of its own is wanted, and need wait for nothing but the throttle.
    pub fn is_cancel_due(&self) -> bool {
        self.cancel != Cancel::No && self.flight == Flight::None && !self.is_put_off && !self.is_swept
    }

    /// A waiting replace need wait no longer.
    pub fn is_replace_due(&self) -> bool {
        self.has_waiting_replace && self.flight == Flight::None
    }

    pub fn failed_cancels(&self) -> u8 {
        self.failed_cancels
    }

    /// The exchange has once said that it cannot find it.
    pub fn is_missing(&self) -> bool {
        self.is_missing
    }

    /// The reason and the MassActionReason to report, if a mass cancellation may have removed it.
    pub fn doubtful_mass(&self) -> Option<(CancelReason, Option<u8>)> {
        self.doubtful_mass
    }

    /// The mass cancellation now being read lists it as an exception.
    pub fn is_spared(&self) -> bool {
        self.is_spared
    }

    /// Its partition was reset, and has not yet restated it.
    pub fn is_unrestated(&self) -> bool {
        self.is_unrestated
    }

    /// A message that may have been about it is lost, and nothing since has shown that it rests.
    pub fn is_unverified(&self) -> bool {
        self.is_unverified
    }

    /// It is known to rest, and has nothing under way or wanted.
    #[inline(always)]
    pub fn is_quiet(&self) -> bool {
        let Self { has_waiting_replace, is_answer_lost, was_disconnected, is_put_off, is_swept, .. } = *self;
        let unusual =
            [has_waiting_replace, is_answer_lost, was_disconnected, is_put_off, is_swept, self.is_cancel_pending]
                .iter()
                .fold(self.failed_cancels, |any, &it| any | u8::from(it));
        unusual | self.flight as u8 | self.cancel as u8 == 0 && self.gone.is_none()
    }
}

#[cfg(test)]
mod tests {
    use super::Fact::*;
    use super::{Cancel, Fact, State};

    fn after(facts: &[Fact]) -> State {
        let mut state = State::sent();
        [Accepted, Answered].iter().chain(facts).for_each(|&fact| state.apply(fact));
        state
    }

    #[test]
    fn a_cancel_waits_for_the_answer_to_a_replace_and_is_never_weakened() {
        let facts = [ReplaceSent, CancelWanted(Cancel::Forced), CancelWanted(Cancel::Asked), Answered];
        assert!(!after(&facts[..3]).is_cancel_due());
        assert!(after(&facts).is_cancel_due());
        assert_eq!(after(&facts).cancel(), Cancel::Forced);
    }

    #[test]
    fn a_replace_lost_with_the_link_holds_the_cancel_back_until_the_pass_has_ended() {
        let facts = [ReplaceSent, CancelWanted(Cancel::Asked), LinkLost, PassBegan, PassEnded];
        assert!(after(&facts[..4]).awaits_history() && !after(&facts[..4]).is_cancel_due());
        assert!(after(&facts).is_cancel_due() && !after(&facts).is_in_doubt());
    }

    #[test]
    fn a_pass_that_began_before_a_result_was_unknown_does_not_settle_it() {
        assert!(!after(&[LinkLost, PassBegan, ResultUnknown]).is_in_pass());
        assert!(after(&[ResultUnknown, PassBegan]).is_in_pass());
    }

    #[test]
    fn an_order_that_a_mass_cancellation_spares_is_cancelled_by_name_once() {
        assert!(after(&[MassCouldNotRemove]).takes_a_cancel());
        assert!(!after(&[MassCouldNotRemove, CancelPending, MassCouldNotRemove]).takes_a_cancel());
        assert!(after(&[MassCouldNotRemove, CancelPending, CancelRepeated]).takes_a_cancel());
    }

    #[test]
    fn after_a_lost_message_only_a_report_that_leaves_nothing_open_shows_that_the_order_rests() {
        assert!(after(&[MessageLost, ReplaceSent, Answered, Reported]).is_unverified());
        assert!(!after(&[MessageLost, ReplaceSent, Answered, ReplaceSettled, Reported]).is_unverified());
    }
}
