//! The simulator's answer to each request.

use super::book::{Book, No};
use super::exchange::{Exchange, Link, Stage, pages};
use super::{Action, MEMBER, TRADER};
use crate::records::Session;
use crate::wire::codes::*;
use crate::wire::*;

/// A reply's code and text.
fn verdict<T, const N: usize>(result: &Result<T, No>) -> (i16, Text<N>) {
    let &No(code, value) = result.as_ref().err().unwrap_or(&No(SUCCESS, 0));
    (code, Text::new(reply_text(code.into()).unwrap_or_default().replace('$', &value.to_string())))
}

fn unless(is_wrong: bool, code: i16) -> Result<(), No> {
    if is_wrong { Err(No(code, 0)) } else { Ok(()) }
}

/// The stage that a query needs, and its tag.
fn needs(query: &Query) -> (Stage, i32) {
    match query {
        Query::Register(_) => (Stage::New, 0),
        Query::Logon(logon) => (Stage::Registered, logon.tag),
        Query::Logoff(Credentials { tag, .. })
        | Query::Password(PasswordChange { tag, .. })
        | Query::Connect(Tagged { tag }) => (Stage::LoggedOn, *tag),
        Query::Master(Tagged { tag })
        | Query::Trades(Tagged { tag })
        | Query::Add(OfferEntry { tag, .. })
        | Query::Update(OfferEntry { tag, .. })
        | Query::Delete(OfferDeletion { tag, .. })
        | Query::Picture(PictureQuery { tag, .. })
        | Query::Offers(OffersQuery { tag, .. }) => (Stage::InAuction, *tag),
    }
}

fn protocol_error(slot: i32, tag: i32, code: i32) -> Reply {
    let text = Text::new(protocol_error_text(code).unwrap_or_default());
    Reply::ProtocolError(ProtocolError { slot, tag, code, text })
}

impl Exchange {
    /// `query` is `None` for a message that is unknown or too short.
    pub(super) fn answer(&mut self, link: &mut Link, slot: i32, query: Option<Query>) {
        let Some(query) = query else { return link.send(slot, &protocol_error(slot, 0, NOT_SUPPORTED)) };
        let (stage, tag) = needs(&query);
        if link.stage < stage {
            let code = if link.stage < Stage::LoggedOn { LOG_ON_FIRST } else { CONNECT_FIRST };
            return link.send(slot, &protocol_error(slot, tag, code));
        }
        let (time, mut follows) = (self.stamp(), Vec::new());
        let reply = match query {
            Query::Register(register) => Some(register_reply(link, &register)),
            Query::Logon(logon) => Some(self.log_on(link, &logon)),
            Query::Logoff(_) => {
                link.stage = Stage::Registered;
                Some(Reply::Logoff(LogoffReply { code: SUCCESS, text: Text::new("Logged off"), tag }))
            }
            Query::Password(change) => Some(self.change_password(change)),
            Query::Connect(_) => {
                let (code, text) = verdict(&unless(self.session == Session::END, CONNECTION_FAILED));
                link.stage = if code == SUCCESS { Stage::InAuction } else { Stage::LoggedOn };
                Some(Reply::Connect(ConnectReply { tag, code, session: self.session.0, text }))
            }
            Query::Add(entry) => {
                self.offers_received += 1;
                self.change_book(link, tag, |book| book.add(&entry, time)).map(Reply::Add)
            }
            Query::Update(entry) => self.change_book(link, tag, |book| book.update(&entry, time)).map(Reply::Update),
            Query::Delete(deletion) => self.change_book(link, tag, |book| book.delete(&deletion)).map(Reply::Delete),
            Query::Picture(query) => Some(Reply::Picture(self.picture(&query))),
            Query::Master(_) => Some(self.master(tag, &mut follows)),
            Query::Offers(query) => Some(self.offers(&query, &mut follows)),
            Query::Trades(_) => Some(self.trade_download(tag, &mut follows)),
        };
        reply.iter().for_each(|reply| link.send(slot, reply));
        follows.iter().for_each(|message| link.send(UNSOLICITED, message));
    }

    fn log_on(&mut self, link: &mut Link, logon: &Credentials) -> Reply {
        let (code, text) = verdict(&unless(logon.password != self.password, INVALID_USER));
        if code == SUCCESS {
            self.at_least(Stage::LoggedOn).for_each(|other| other.force_off("Logged on elsewhere"));
            link.stage = Stage::LoggedOn;
        } else {
            self.logons_refused += 1;
        }
        let message_of_the_day = Text::new("This is a simulator");
        Reply::Logon(Box::new(LogonReply { code, session: 0, text, message_of_the_day, tag: logon.tag }))
    }

    fn change_password(&mut self, change: PasswordChange) -> Reply {
        let is_unfit = change.new == change.old || change.new == Secret::default();
        let checked = unless(change.old != self.password, INVALID_USER).and(unless(is_unfit, PERMISSION_DENIED));
        let (code, text) = verdict(&checked);
        if code == SUCCESS {
            self.password = change.new;
        }
        Reply::Password(PasswordReply { code, text, tag: change.tag })
    }

    fn change_book(
        &mut self,
        link: &mut Link,
        tag: i32,
        change: impl FnOnce(&mut Book) -> Result<i32, No>,
    ) -> Option<OfferReply> {
        let fault = self.fault.take();
        link.is_closing = matches!(fault, Some(Action::LoseRequest | Action::LoseReply));
        if fault == Some(Action::LoseRequest) {
            return None;
        }
        let changed =
            unless(self.session != Session::OFFER_ENTRY, OFFERS_DISALLOWED).and_then(|()| change(&mut self.book));
        let (code, text) = verdict(&changed);
        fault.is_none().then(|| OfferReply { tag, code, offer_id: changed.unwrap_or(0), time: self.stamp(), text })
    }

    fn picture(&self, query: &PictureQuery) -> PictureReply {
        let picture = self.book.scrip(query.scrip).map(|scrip| self.book.picture(scrip));
        let (code, text) = verdict(&picture);
        let PictureRecord { scrip, qty, ceiling, floor, lowest, offered, ladder, .. } = picture.unwrap_or_default();
        let (MasterHead { auction, notice, .. }, tag, session) = (self.book.head.clone(), query.tag, self.session.0);
        PictureReply { code, text, tag, auction, session, notice, scrip, qty, ceiling, floor, lowest, offered, ladder }
    }

    fn master(&self, tag: i32, follows: &mut Vec<Unsolicited>) -> Reply {
        let Book { head, scrips, .. } = &self.book;
        follows.extend(pages(scrips, |count| MasterHead { count, tag, ..*head }).map(Unsolicited::Master));
        follows.push(Unsolicited::MasterEnd(end(scrips.len(), tag)));
        let (code, text) = verdict(&Ok(()));
        Reply::Master(MasterReply { tag, code, text })
    }

    fn offers(&self, query: &OffersQuery, follows: &mut Vec<Unsolicited>) -> Reply {
        let tag = query.tag;
        if query.auction != self.book.head.auction || self.book.check_notice(query.notice).is_err() {
            return Reply::Offers(OffersReply { code: INVALID_NOTICE, tag });
        }
        let offers: Vec<_> = self.book.own_offers().cloned().collect();
        follows.extend(pages(&offers, |count| Count { count, tag }).map(Unsolicited::Offers));
        follows.push(Unsolicited::OffersEnd(end(offers.len(), tag)));
        Reply::Offers(OffersReply { code: SUCCESS, tag })
    }

    /// The first auction cannot be queried once the second is scheduled (§2).
    fn trade_download(&self, tag: i32, follows: &mut Vec<Unsolicited>) -> Reply {
        let trades: Vec<_> = self.trades.iter().filter(|it| it.auction == self.book.head.auction).cloned().collect();
        follows.extend(pages(&trades, |count| Count { count, tag }).map(Unsolicited::Trades));
        follows.push(Unsolicited::TradesEnd(Count { count: trades.len() as i32, tag }));
        let (code, text) = verdict(&Ok(()));
        Reply::Trades(TradesReply { code, tag, text })
    }
}

fn end(count: usize, tag: i32) -> DownloadEnd {
    DownloadEnd { member: MEMBER, trader: TRADER, count: count as i32, tag }
}

fn register_reply(link: &mut Link, register: &Register) -> Reply {
    let (code, text) = verdict(&match (register.member, register.trader) {
        (MEMBER, trader) => unless(trader != TRADER, INVALID_USER),
        (member, _) => Err(No(NO_SUCH_MEMBER, member.into())),
    });
    link.stage = if code == SUCCESS { Stage::Registered } else { Stage::New };
    Reply::Register(RegisterReply { slot: register.slot, tag: 0, code: code.into(), text })
}
