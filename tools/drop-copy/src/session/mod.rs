//! One connection's protocol, with no socket and no clock.

use std::time::Duration;

use boltline_base::{Password, printable};
use zerocopy::{FromZeros, IntoBytes};
use zeroize::{Zeroize, Zeroizing};

use crate::assumed;
use crate::event::DownReason;
use crate::trade::Text;
use crate::wire::codes::{self, Remedy};
use crate::wire::frame::{Inbox, Outbox};
use crate::wire::{self, DownloadRequest, ErrorResponse, Header, Received, SignOn, Stamp, padded, read_leniently};

/// The host is given up after this many heartbeat intervals without a message.
const SILENT_INTERVALS: u32 = 3;

/// Who signs on, and how patiently.
#[derive(Clone, Debug)]
pub struct Terms {
    pub user_id: i32,
    pub broker_id: String,
    pub heartbeat: Duration,
    pub timeout: Duration,
}

/// Why a connection must end.
#[derive(Debug, PartialEq, Eq)]
pub struct Fault {
    pub reason: DownReason,
    pub text: String,
    pub code: Option<i16>,
    pub remedy: Remedy,
}

impl Fault {
    /// One that may pass by itself.
    pub fn passing(reason: DownReason, text: impl ToString) -> Fault {
        Fault { reason, text: text.to_string(), code: None, remedy: Remedy::Retry }
    }

    /// The host has sent something impossible.
    pub fn protocol(text: impl ToString) -> Fault {
        Fault::passing(DownReason::Protocol, text)
    }
}

/// What the host has said.
#[expect(clippy::large_enum_variant, reason = "nearly all are trades, and none is kept")]
pub enum Heard {
    /// Each stream, from 1 to this, now needs a [`Session::download`].
    SignedOn { streams: u8 },
    /// A trade message, and the stream whose resume point it may move.
    Trade(Received, Option<u8>),
}

/// Give it bytes with [`receive`](Self::receive), call [`next`](Self::next) until it has no more, then
/// [`handle_time`](Self::handle_time), and send what [`take_output`](Self::take_output) gives. Times count from any one
/// moment.
pub struct Session {
    terms: Terms,
    /// Kept only to be blanked out of what the host says.
    password: Password,
    /// `None` until the host has accepted the sign-on.
    streams: Option<u8>,
    inbox: Inbox,
    outbox: Outbox,
    give_up_at: Duration,
    heartbeat_at: Duration,
}

impl Session {
    /// Begins with the sign-on.
    pub fn new(terms: Terms, password: Password, now: Duration) -> Session {
        let mut request = SignOn {
            header: Header::of::<SignOn>(wire::SIGN_ON_REQUEST_IN, terms.user_id),
            user_id: terms.user_id.into(),
            password: padded(password.as_bytes()),
            broker_id: padded(terms.broker_id.as_bytes()),
            ..SignOn::new_zeroed()
        };
        let mut outbox = Outbox::new();
        outbox.push(&request);
        request.as_mut_bytes().zeroize();
        let give_up_at = now + terms.timeout;
        Session { terms, password, streams: None, inbox: Inbox::new(), outbox, give_up_at, heartbeat_at: Duration::MAX }
    }

    pub fn receive(&mut self, bytes: &[u8]) {
        self.inbox.extend(bytes);
    }

    pub fn next(&mut self, now: Duration) -> Result<Option<Heard>, Fault> {
        while let Some(message) = self.inbox.next_message().map_err(Fault::protocol)? {
            let header: Header = read_leniently(message);
            let heard = match (Received::new(message), self.streams) {
                // Even with an error code. It is part of its stream, and to fail on it would stop the stream for good.
                (Some(mut trade), Some(streams)) => {
                    if trade.is_cut_short() {
                        blank_out(&self.password, &mut trade.fields.as_mut_bytes()[size_of::<Header>()..]);
                    }
                    Some(Heard::Trade(trade, assumed::stream_to_resume(&header, streams)))
                }
                _ if header.error_code != 0 => {
                    let response = read_leniently(message);
                    return Err(self.refusal(response));
                }
                (Some(_), _) => return Err(Fault::protocol("the host sent a trade before it answered the sign-on")),
                (None, None) if header.transaction_code == wire::SIGN_ON_REQUEST_OUT => Some(self.sign_on(&header)?),
                // A heartbeat, or a message that version 2.1 does not have.
                (None, _) => None,
            };
            if self.streams.is_some() {
                self.give_up_at = now + self.terms.heartbeat * SILENT_INTERVALS;
            }
            if heard.is_some() {
                return Ok(heard);
            }
        }
        Ok(None)
    }

    /// Asks for a stream's messages after a stamp, or for its whole day.
    pub fn download(&mut self, stream: u8, after: Option<Stamp>, now: Duration) {
        let header = Header::of::<DownloadRequest>(wire::DC_DOWNLOAD_REQUEST, self.terms.user_id);
        let header = Header { alpha_char: [stream, 0], ..header };
        self.outbox.push(&DownloadRequest { header, sequence_number: assumed::sequence_number(after) });
        self.heartbeat_at = now + self.terms.heartbeat;
    }

    pub fn handle_time(&mut self, now: Duration) -> Result<(), Fault> {
        if now >= self.give_up_at {
            let (timeout, silence) = (self.terms.timeout, self.terms.heartbeat * SILENT_INTERVALS);
            return Err(match self.streams {
                None => Fault::passing(DownReason::TimedOut, format!("the sign-on was not answered in {timeout:?}")),
                Some(_) => Fault::passing(DownReason::Silent, format!("the host was silent for {silence:?}")),
            });
        }
        if now >= self.heartbeat_at {
            self.outbox.push(&Header::of::<Header>(wire::HEARTBEAT, self.terms.user_id));
            self.heartbeat_at = now + self.terms.heartbeat;
        }
        Ok(())
    }

    pub fn is_signed_on(&self) -> bool {
        self.streams.is_some()
    }

    /// When [`handle_time`](Self::handle_time) next has something to do.
    pub fn wake_at(&self) -> Duration {
        self.give_up_at.min(self.heartbeat_at)
    }

    pub fn take_output(&mut self) -> Zeroizing<Vec<u8>> {
        self.outbox.take()
    }

    fn sign_on(&mut self, answer: &Header) -> Result<Heard, Fault> {
        let streams = answer.alpha_char[0];
        if streams == 0 {
            return Err(Fault::protocol("the host accepted the sign-on, and has no streams"));
        }
        self.streams = Some(streams);
        Ok(Heard::SignedOn { streams })
    }

    fn refusal(&self, mut response: ErrorResponse) -> Fault {
        let code = response.header.error_code.get();
        let (meaning, remedy) = codes::explain(code);
        let (request, remedy) = match self.streams {
            None => ("the sign-on".to_owned(), remedy),
            // If it is for good, the next sign-on will say so.
            Some(_) => (format!("message {}", response.header.transaction_code), Remedy::Retry),
        };
        let mut text = format!("{request} failed with error {code}, {meaning}");
        blank_out(&self.password, &mut response.error_message);
        let said = Text::new(response.error_message);
        if !said.as_str().is_empty() {
            text += &format!(" (the host says \"{}\")", printable(said.as_str()));
        }
        let reason = if remedy == Remedy::BlockPassword { DownReason::PasswordRefused } else { DownReason::Rejected };
        Fault { reason, text, code: Some(code), remedy }
    }
}

/// Puts stars wherever `text` quotes the password, in any letter case.
fn blank_out(password: &Password, text: &mut [u8]) {
    let secret = password.as_bytes();
    for start in 0..text.len() {
        if let Some(quoted) = text.get_mut(start..start + secret.len()).filter(|it| it.eq_ignore_ascii_case(secret)) {
            quoted.fill(b'*');
        }
    }
}

#[cfg(test)]
mod tests;
