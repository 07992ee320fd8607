//! Downloading the scrip master, the offers and the trades, one after another.
//!
//! A download starts only when every slot is free, and nothing else is sent until the last has ended. So what it shows
//! is not overtaken by an answer.

use super::receive::Rejection;
use super::{Asked, MAX_RECORDS, Participant};
use crate::event::{DownReason, Event};
use crate::records::{Auction, Offer};
use crate::wire::{MasterHead, OfferRecord, OffersQuery, Query, ScripRecord, Tagged, TradeRecord};

/// The document does not say whether an end follows a reply that is a warning. This is how long one is waited for.
const AFTER_WARNING_MS: u64 = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum List {
    Master,
    Offers,
    Trades,
}

impl List {
    pub(super) fn name(self) -> &'static str {
        match self {
            List::Master => "scrip master",
            List::Offers => "offers",
            List::Trades => "trades",
        }
    }
}

pub(super) struct Download {
    list: List,
    /// The reply's code, which may come after the records.
    code: Option<i32>,
    deadline: u64,
    /// What the end says that there were.
    pub count: Option<i32>,
    pub master: Option<MasterHead>,
    pub scrips: Vec<ScripRecord>,
    pub offers: Vec<OfferRecord>,
    pub trades: Vec<TradeRecord>,
}

impl Download {
    fn len(&self) -> usize {
        self.scrips.len() + self.offers.len() + self.trades.len()
    }
}

impl Participant {
    /// Has this list and the later ones downloaded before anything more is sent.
    pub(super) fn refresh(&mut self, list: List) {
        self.stale = Some(self.stale.map_or(list, |stale| stale.min(list)));
    }

    pub(super) fn advance_download(&mut self) {
        let now = self.now;
        if let Some(download) = self.download.take_if(|download| now >= download.deadline) {
            if download.code.is_some_and(i32::is_negative) && download.len() == 0 {
                self.take_in(download);
            } else {
                return self.time_out(Asked::Download(download.list));
            }
        }
        if self.download.is_none()
            && now >= self.download_at
            && self.slots.iter().all(Option::is_none)
            && let Some(list) = self.stale.take()
        {
            self.start_download(list);
        }
    }

    fn start_download(&mut self, list: List) {
        let (tag, auction) = (self.next_tag(), self.auction.as_ref().map_or(0, Auction::number));
        let query = match list {
            List::Master => Query::Master(Tagged { tag }),
            List::Offers => Query::Offers(OffersQuery { tag, auction, notice: self.notice }),
            List::Trades => Query::Trades(Tagged { tag }),
        };
        self.ask(Asked::Download(list), tag, &query);
        let (deadline, (scrips, offers, trades)) = (self.now + self.settings.timeout_ms, Default::default());
        self.download =
            Some(Download { list, code: None, deadline, count: None, master: None, scrips, offers, trades });
    }

    /// `answer` is a success if its code is 0. For the trades, a negative code is only a warning (§4.19).
    pub(super) fn download_replied(&mut self, answer: Rejection) {
        let Some(download) = &mut self.download else { return };
        let list = download.list;
        download.code = Some(answer.code);
        if answer.code == 0 {
            return self.end_download_if_whole();
        }
        if answer.code < 0 && list == List::Trades {
            download.deadline = self.now + AFTER_WARNING_MS;
            self.warn(format!("the download of the trades came with {answer}"));
            return self.end_download_if_whole();
        }
        self.download = None;
        let why = format!("the download of the {} was refused with {answer}", list.name());
        let gap = match list {
            List::Master => return self.wait_for_master(why),
            List::Offers => &mut self.offers_gap,
            List::Trades => &mut self.trades_gap,
        };
        // What has been followed since an earlier download is still whole.
        if let Some(gap) = gap {
            gap.clone_from(&why);
        }
        self.warn(why);
        self.go_on_after(list);
    }

    /// Lets `add` put a page or the end into the download, if one of this list is under way.
    pub(super) fn page(&mut self, list: List, add: impl FnOnce(&mut Download)) {
        let Some(download) = self.download.as_mut().filter(|download| download.list == list) else { return };
        let before = download.len();
        add(download);
        if download.len() > MAX_RECORDS {
            let why = format!("the download of the {} passed the limit of {MAX_RECORDS} records", list.name());
            return self.lose_socket(DownReason::Protocol, why);
        }
        if download.len() > before {
            download.deadline = self.now + self.settings.timeout_ms;
        }
        self.end_download_if_whole();
    }

    fn end_download_if_whole(&mut self) {
        let Some(download) = self.download.take_if(|it| it.code.is_some() && it.count.is_some()) else { return };
        let (name, came, count) = (download.list.name(), download.len(), download.count.unwrap_or_default());
        if usize::try_from(count) != Ok(came) {
            let why = format!("the download of the {name} had {came} records, and its end says {count}");
            return self.lose_socket(DownReason::Protocol, why);
        }
        self.take_in(download);
    }

    fn take_in(&mut self, download: Download) {
        match (download.list, download.master) {
            (List::Master, None) => return self.wait_for_master("the scrip master is empty".to_owned()),
            (List::Master, Some(head)) => self.master_loaded(&head, &download.scrips),
            (List::Offers, _) => {
                self.offers = download.offers.iter().map(Offer::new).map(|offer| (offer.offer_id, offer)).collect();
                self.offers_gap = None;
                self.ledger.recognise_offers(&self.offers);
            }
            (List::Trades, _) => {
                self.trades_gap = None;
                let fitted = self.trades.merge(&download.trades, &mut self.events);
                self.note_trades_fitted(fitted);
                let ours = |trade: &&TradeRecord| trade.notice == self.notice && trade.trader == self.settings.trader;
                self.ledger.recognise_trades(download.trades.iter().filter(ours));
            }
        }
        self.go_on_after(download.list);
    }

    pub(super) fn note_trades_fitted(&mut self, fitted: bool) {
        if !fitted && self.trades_gap.is_none() {
            let why = format!("there are more trades than the limit of {MAX_RECORDS}");
            self.trades_gap = Some(why.clone());
            self.warn(why);
        }
    }

    fn wait_for_master(&mut self, why: String) {
        self.download_at = self.interrupt(DownReason::Rejected, why);
        self.refresh(List::Master);
    }

    fn go_on_after(&mut self, list: List) {
        match list {
            List::Master => self.refresh(List::Offers),
            List::Offers => self.refresh(List::Trades),
            List::Trades => {
                self.settle_doubts();
                if self.stale.is_none() && self.ready_since.is_none() {
                    self.ready_since = Some(self.now);
                    self.events.push_back(Event::Ready {});
                }
            }
        }
    }
}
