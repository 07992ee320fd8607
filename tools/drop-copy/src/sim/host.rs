//! The host's side of the protocol, with no socket and no clock. It shares the layouts with the client, and no logic.

use std::collections::BTreeMap;
use std::time::Duration;

use boltline_base::{Error, Time};
use zerocopy::{FromBytes, FromZeros, IntoBytes};

use super::action::{Corruption, Step};
use super::tape::{Tape, stamp_of};
use super::{BROKER_ID, PASSWORD, USER_ID};
use crate::wire::frame::{Inbox, Outbox};
use crate::wire::{self, DownloadRequest, ErrorResponse, Header, Prefix, SignOn, codes, padded, read_leniently};

/// How much one connection is given at a time.
const BURST_BYTES: usize = 128 << 10;

pub struct Host {
    pub tape: Tape,
    /// Accepted or not.
    pub sign_ons: u64,
    heartbeat: Duration,
    time_of_day: Option<jiff::civil::Time>,
    /// Connections are numbered from 1, so that an action can apply to those that there are.
    connections: u64,
    dropped_up_to: u64,
    muted_up_to: u64,
    signed_on: Option<u64>,
    corruption: Option<Corruption>,
    refusal: Option<i16>,
}

pub struct Connection {
    number: u64,
    pub inbox: Inbox,
    pub outbox: Outbox,
    /// For each stream that was asked for, the place of the next message to send.
    downloads: BTreeMap<usize, usize>,
    heard_at: Duration,
    sent_at: Duration,
}

/// The connection is to be closed, once its outbox has been sent.
pub struct Close;

impl Host {
    pub fn new(tape: Tape, heartbeat: Duration) -> Host {
        Host {
            tape,
            sign_ons: 0,
            heartbeat,
            time_of_day: None,
            connections: 0,
            dropped_up_to: 0,
            muted_up_to: 0,
            signed_on: None,
            corruption: None,
            refusal: None,
        }
    }

    /// Gives the number of the trade that the step made, if it made one.
    pub fn act(&mut self, step: Step, clock: Time) -> Result<Option<i32>, Error> {
        let shift = self.time_of_day.map_or(0, |time| time.duration_since(clock.in_india().time()).as_nanos());
        let now = Time::from_unix_ns(clock.unix_ns().saturating_add_signed(shift as i64));
        match step {
            Step::Trade(fill) => return self.tape.trade(fill, now).map(Some),
            Step::Amend { symbol, number, change } => self.tape.amend(symbol, number, change, now)?,
            Step::Party(party) => self.tape.party = party,
            Step::Random(count) => self.tape.trade_at_random(count, now)?,
            Step::Time(time) => self.time_of_day = Some(time),
            Step::Drop => (self.dropped_up_to, self.signed_on) = (self.connections, None),
            Step::Mute => self.muted_up_to = self.connections,
            Step::Corrupt(how) => self.corruption = Some(how),
            Step::Refuse(code) => self.refusal = Some(code),
        }
        Ok(None)
    }

    pub fn connect(&mut self, now: Duration) -> Connection {
        self.connections += 1;
        let (inbox, outbox, downloads) = (Inbox::new(), Outbox::new(), BTreeMap::new());
        Connection { number: self.connections, inbox, outbox, downloads, heard_at: now, sent_at: now }
    }

    pub fn disconnect(&mut self, connection: &Connection) {
        self.signed_on.take_if(|number| *number == connection.number);
    }

    /// Answers what is in the connection's inbox, and adds what is due to its outbox.
    pub fn serve(&mut self, connection: &mut Connection, now: Duration) -> Result<(), Close> {
        if connection.number <= self.dropped_up_to {
            return Err(Close);
        }
        while let Some(message) = connection.inbox.next_message().map_err(|_| Close)?.map(<[u8]>::to_vec) {
            connection.heard_at = now;
            self.answer(connection, &message)?;
        }
        // Two heartbeats missed in a row, and half an interval's grace for the second.
        if now > connection.heard_at + self.heartbeat * 5 / 2 {
            return Err(Close);
        }
        if self.signed_on == Some(connection.number) && connection.number > self.muted_up_to {
            self.feed(connection);
            if connection.outbox.len() == 0 && now >= connection.sent_at + self.heartbeat {
                connection.outbox.push(&Header::of::<Header>(wire::HEARTBEAT, USER_ID));
            }
        }
        if connection.outbox.len() > 0 {
            connection.sent_at = now;
        }
        Ok(())
    }

    fn answer(&mut self, connection: &mut Connection, message: &[u8]) -> Result<(), Close> {
        let header: Header = read_leniently(message);
        if usize::try_from(header.message_length.get()) != Ok(message.len()) {
            return Err(Close);
        }
        let outcome = match (header.transaction_code.get(), self.signed_on == Some(connection.number)) {
            (wire::SIGN_ON_REQUEST_IN, _) => {
                let request = SignOn::read_from_bytes(message).map_err(|_| Close)?;
                self.sign_on(connection, request).map_err(|code| (wire::SIGN_ON_REQUEST_OUT, code))
            }
            (code, true) if header.trader_id != USER_ID => Err((code, codes::INVALID_TRADER_ID)),
            (wire::DC_DOWNLOAD_REQUEST, true) => {
                let request = DownloadRequest::read_from_bytes(message).map_err(|_| Close)?;
                self.download(connection, &request)
                    .ok_or((wire::DC_DOWNLOAD_REQUEST, codes::CANT_COMPLETE_YOUR_REQUEST))
            }
            (wire::HEARTBEAT, _) => Ok(()),
            (code, _) => Err((code, codes::BAD_TRANSACTION_CODE)),
        };
        outcome.map_err(|(transaction_code, error_code)| {
            let header =
                Header { error_code: error_code.into(), ..Header::of::<ErrorResponse>(transaction_code, USER_ID) };
            let error_message = padded(b"Refused by the simulator");
            connection.outbox.push(&ErrorResponse { header, error_message, ..ErrorResponse::new_zeroed() });
            Close
        })
    }

    fn sign_on(&mut self, connection: &mut Connection, request: SignOn) -> Result<(), i16> {
        self.sign_ons += 1;
        let checks = [
            (request.broker_id == padded(BROKER_ID.as_bytes()), codes::INVALID_BROKER_OR_BRANCH),
            (request.user_id == USER_ID, codes::USER_NOT_FOUND),
            (request.password == padded(PASSWORD.as_bytes()), codes::INVALID_SIGNON),
            (self.signed_on.is_none(), codes::USER_ALREADY_SIGNED_ON),
        ];
        let failed = checks.into_iter().find_map(|(holds, code)| (!holds).then_some(code));
        self.refusal.take().or(failed).map_or(Ok(()), Err)?;
        self.signed_on = Some(connection.number);
        let header = Header::of::<SignOn>(wire::SIGN_ON_REQUEST_OUT, USER_ID);
        let header = Header { alpha_char: [self.tape.streams.len() as u8, 0], ..header };
        connection.outbox.push(&SignOn { header, password: padded(b""), ..request });
        Ok(())
    }

    fn download(&self, connection: &mut Connection, request: &DownloadRequest) -> Option<()> {
        let (index, after) = (usize::from(request.header.alpha_char[0]).checked_sub(1)?, request.sequence_number);
        let messages = &self.tape.streams.get(index)?.messages;
        let had = messages.partition_point(|message| stamp_of(message) <= u64::from_be_bytes(after));
        // The last that the member had comes again, so that it meets repeats here first.
        connection.downloads.insert(index, had.saturating_sub(1));
        Some(())
    }

    fn feed(&mut self, connection: &mut Connection) {
        let share = (BURST_BYTES / size_of::<wire::TradeConfirmation>()).div_ceil(self.tape.streams.len());
        for (&index, next) in &mut connection.downloads {
            for message in self.tape.streams[index].messages[*next..].iter().take(share) {
                let corruption = self.corruption.take();
                connection.outbox.push_altered(message.as_bytes(), |prefix| spoil(prefix, corruption));
                *next += 1;
            }
        }
    }
}

fn spoil(prefix: &mut Prefix, corruption: Option<Corruption>) {
    match corruption {
        Some(Corruption::Checksum) => prefix.checksum[0] ^= 1,
        Some(Corruption::Sequence) => prefix.sequence_number += 1,
        Some(Corruption::Length) => prefix.length = 1025.into(),
        None => {}
    }
}
