//! Each message from the exchange, to the part that deals with it.

use std::fmt;

use super::download::List;
use super::{Asked, Open, Participant, Phase};
use crate::event::DownReason;
use crate::records::Session;
use crate::wire::codes::{CONNECT_FIRST, LOG_ON_FIRST, SUCCESS, protocol_error_text, reply_text};
use crate::wire::{Fault, Inbound, ProtocolError, Reply, UNSOLICITED, Unsolicited};

/// The exchange's no.
pub(super) struct Rejection {
    pub code: i32,
    pub text: String,
}

impl Rejection {
    fn new(code: i32, said: impl ToString, usual: Option<&str>) -> Self {
        let text = match (said.to_string(), usual) {
            (said, _) if !said.is_empty() => said,
            (_, Some(usual)) => usual.replace(" $", ""),
            (_, None) => "no reason was given".to_owned(),
        };
        Self { code, text }
    }

    pub fn of_reply(code: i16, said: impl ToString) -> Self {
        Self::new(code.into(), said, reply_text(code.into()))
    }

    /// BOLTPlus has codes of its own, which the auction's table does not explain.
    fn of_boltplus(code: impl Into<i32>, said: impl ToString) -> Self {
        Self::new(code.into(), said, None)
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "code {}: {}", self.code, self.text)
    }
}

impl Participant {
    pub fn handle_bytes(&mut self, bytes: &[u8]) {
        self.framer.push(bytes);
        // Hanging up empties the framer, and so ends this loop.
        loop {
            let offset = self.framer.offset();
            let read = match self.framer.next_frame() {
                Ok(None) => return,
                Ok(Some(frame)) => Inbound::read(&frame).map(|message| (frame.slot, message)),
                Err(fault) => Err(fault),
            };
            match read {
                Ok((slot, Some(Inbound::Reply(reply)))) => self.on_reply(slot, reply),
                Ok((_, Some(Inbound::Unsolicited(message)))) => self.on_unsolicited(message),
                Ok((_, Some(Inbound::Broadcast(broadcast)))) => self.handle_broadcast(&broadcast),
                Ok((_, None)) => {}
                Err(fault @ Fault::Short { msg_type: 1131, .. }) if self.is_logging_on() => {
                    self.logon_refused(format_args!("the answer to the logon may be a refusal: {fault}"));
                }
                Err(fault) => self.lose_socket(DownReason::Protocol, format_args!("at byte {offset}: {fault}")),
            }
        }
    }

    fn slot(&mut self, slot: i32) -> Option<&mut Option<Open>> {
        self.slots.get_mut(usize::try_from(slot).ok()?.checked_sub(1)?)
    }

    fn on_reply(&mut self, slot: i32, reply: Reply) {
        match reply {
            Reply::Register(reply) if matches!(self.phase, Phase::Registering { .. }) => match reply.code {
                0 => self.log_on(),
                code => self.registration_refused(&Rejection::of_boltplus(code, reply.text)),
            },
            Reply::ProtocolError(error) => self.on_protocol_error(slot, &error),
            // Any other is the late answer to a request that has been given up.
            reply => {
                if let Some(open) = self.slot(slot).and_then(|slot| slot.take_if(|open| open.is_answered_by(&reply))) {
                    self.on_answer(open, reply);
                }
            }
        }
    }

    fn on_answer(&mut self, open: Open, reply: Reply) {
        match (open.asked, reply) {
            (_, Reply::Logon(reply)) if reply.code == SUCCESS => self.logged_on(),
            (_, Reply::Logon(reply)) => {
                let rejection = Rejection::of_boltplus(reply.code, reply.text);
                self.logon_refused(format_args!("the logon was refused with {rejection}"));
            }
            (_, Reply::Logoff(_)) => self.stop(),
            (_, Reply::Password(reply)) if reply.code == SUCCESS => self.password_changed(),
            (asked, Reply::Password(reply)) => self.on_rejection(asked, Rejection::of_boltplus(reply.code, reply.text)),
            (_, Reply::Connect(reply)) if reply.code == SUCCESS => {
                self.attached();
                self.session_replied(reply.session, open.is_current);
            }
            // The day has ended during a pause or an outage. A client that has seen no session may be early instead.
            (_, Reply::Connect(reply)) if Session(reply.session) == Session::END && self.session.is_some() => {
                self.session_replied(reply.session, true);
                self.end();
            }
            (asked, Reply::Connect(reply)) => self.on_rejection(asked, Rejection::of_reply(reply.code, reply.text)),
            (_, Reply::Master(reply)) => self.download_replied(Rejection::of_reply(reply.code, reply.text)),
            (_, Reply::Offers(reply)) => self.download_replied(Rejection::of_reply(reply.code, "")),
            (_, Reply::Trades(reply)) => self.download_replied(Rejection::of_reply(reply.code, reply.text)),
            (Asked::Job(job), Reply::Add(reply) | Reply::Update(reply) | Reply::Delete(reply)) => {
                self.offer_replied(job, &reply);
            }
            (Asked::Job(job), Reply::Picture(reply)) => self.picture_replied(Some(job), &reply, open.is_current),
            (_, Reply::Picture(reply)) => self.picture_replied(None, &reply, open.is_current),
            _ => {}
        }
    }

    fn on_rejection(&mut self, asked: Asked, rejection: Rejection) {
        match asked {
            Asked::Logon => self.lose_socket(DownReason::Rejected, format_args!("the logon met {rejection}")),
            Asked::Logoff => self.stop(),
            Asked::Password => {
                self.report_down(DownReason::Rejected, format_args!("the exchange answered {rejection}"), false);
                self.log_off();
            }
            Asked::Connect => {
                self.lose_auction(DownReason::Rejected, format_args!("the auction is not open to us: {rejection}"));
            }
            Asked::Download(_) => self.download_replied(rejection),
            Asked::Poll => {}
            Asked::Job(job) => self.job_rejected(job, rejection),
        }
    }

    fn registration_refused(&mut self, rejection: &Rejection) {
        self.lose_socket(DownReason::Rejected, format_args!("the registration was refused with {rejection}"));
    }

    /// It comes in its request's slot, or unsolicited and names the slot. IML may not have found the tag.
    fn on_protocol_error(&mut self, slot: i32, error: &ProtocolError) {
        let slot = if slot == UNSOLICITED { error.slot } else { slot };
        let rejection = Rejection::new(error.code, error.text, protocol_error_text(error.code));
        let rejection = Rejection { text: format!("{} (a protocol error)", rejection.text), ..rejection };
        let why = rejection.to_string();
        let open = self.slot(slot).and_then(|slot| slot.take_if(|open| [open.tag, 0].contains(&error.tag)));
        let is_attached = self.phase == Phase::Attached;
        match open.map(|open| open.asked) {
            None if matches!(self.phase, Phase::Registering { .. }) => return self.registration_refused(&rejection),
            None => self.warn(format!("the exchange sent {why}")),
            Some(Asked::Connect | Asked::Download(_)) if error.code == LOG_ON_FIRST => {
                return self.lose_socket(DownReason::ForcedLogout, why);
            }
            Some(Asked::Download(_)) if error.code == CONNECT_FIRST => {}
            Some(asked) => self.on_rejection(asked, rejection),
        }
        match error.code {
            LOG_ON_FIRST if is_attached => self.lose_socket(DownReason::ForcedLogout, why),
            CONNECT_FIRST if is_attached => self.lose_auction(DownReason::Disconnected, why),
            _ => {}
        }
    }

    fn on_unsolicited(&mut self, message: Unsolicited) {
        match message {
            Unsolicited::ForcedLogoff(logoff) => {
                let rejection = Rejection::of_boltplus(logoff.code, logoff.text);
                self.lose_socket(DownReason::ForcedLogout, format_args!("the exchange logged us off with {rejection}"));
            }
            Unsolicited::Disconnected(notice) if notice.code == SUCCESS => self.end(),
            Unsolicited::Disconnected(notice) if self.is_attached_or_attaching() => {
                let rejection = Rejection::of_reply(notice.code, notice.text);
                self.lose_auction(DownReason::Disconnected, format_args!("IML lost the auction with {rejection}"));
            }
            Unsolicited::Disconnected(_) => {}
            Unsolicited::Master(page) => self.page(List::Master, |download| {
                download.master.get_or_insert(page.head);
                download.scrips.extend(page.records);
            }),
            Unsolicited::Offers(page) => self.page(List::Offers, |download| download.offers.extend(page.records)),
            Unsolicited::Trades(page) => self.page(List::Trades, |download| download.trades.extend(page.records)),
            Unsolicited::MasterEnd(end) => self.page(List::Master, |download| download.count = Some(end.count)),
            Unsolicited::OffersEnd(end) => self.page(List::Offers, |download| download.count = Some(end.count)),
            Unsolicited::TradesEnd(end) => self.page(List::Trades, |download| download.count = Some(end.count)),
            Unsolicited::OnlineTrades(page) => {
                let fitted = self.trades.hear(&page.records, &mut self.events);
                self.note_trades_fitted(fitted);
            }
        }
    }
}

impl Open {
    /// What BOLTPlus does with a tag is not documented, so its replies are known by their slots alone.
    fn is_answered_by(&self, reply: &Reply) -> bool {
        match (&self.asked, reply) {
            (Asked::Logon, Reply::Logon(_)) | (Asked::Logoff, Reply::Logoff(_)) => true,
            (Asked::Password, Reply::Password(_)) => true,
            (Asked::Connect, Reply::Connect(reply)) => reply.tag == self.tag,
            (Asked::Download(List::Master), Reply::Master(reply)) => reply.tag == self.tag,
            (Asked::Download(List::Offers), Reply::Offers(reply)) => reply.tag == self.tag,
            (Asked::Download(List::Trades), Reply::Trades(reply)) => reply.tag == self.tag,
            (Asked::Poll, Reply::Picture(reply)) => reply.tag == self.tag,
            (Asked::Job(job), Reply::Picture(reply)) => job.is_picture() && reply.tag == self.tag,
            (Asked::Job(job), Reply::Add(reply) | Reply::Update(reply) | Reply::Delete(reply)) => {
                !job.is_picture() && reply.tag == self.tag
            }
            _ => false,
        }
    }
}
