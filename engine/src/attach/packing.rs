//! The bodies of the engine's replies, as words and texts laid end to end.

use boltline_feed::Book;
use boltline_market::{
    ComplexKind, Date, Instrument, InstrumentId, Instruments, Leg, OptionType, Price, Qty, Segment, Side,
};
use zerocopy::{FromBytes, IntoBytes};

use crate::client::ClientCode;
use crate::event::Mode;
use crate::market_data::{Answer, Ask};
use crate::status::{OpenOrder, Status};

pub(super) fn id_words(instrument: InstrumentId) -> [u64; 2] {
    [instrument.get(), instrument.segment().map_or(u64::MAX, |segment| segment as u64)]
}

pub(super) fn words_id([id, segment]: [u64; 2]) -> InstrumentId {
    let id = InstrumentId::new(id);
    Segment::ALL.into_iter().find(|&it| it as u64 == segment).map_or(id, |segment| id.in_segment(segment))
}

#[derive(Default)]
pub(super) struct Packer(pub Vec<u8>);

impl Packer {
    pub fn words<const N: usize>(&mut self, words: [u64; N]) {
        self.0.extend_from_slice(words.as_bytes());
    }

    fn numbers<const N: usize>(&mut self, numbers: [i64; N]) {
        self.words(numbers.map(i64::cast_unsigned));
    }

    pub fn text(&mut self, text: &str) {
        self.words([text.len() as u64]);
        self.0.extend_from_slice(text.as_bytes());
    }

    pub fn list<T>(&mut self, items: &[T], mut pack: impl FnMut(&mut Self, &T)) {
        self.words([items.len() as u64]);
        items.iter().for_each(|item| pack(self, item));
    }

    fn maybe<const N: usize>(&mut self, numbers: Option<[i64; N]>) {
        self.0.push(numbers.is_some().into());
        numbers.into_iter().for_each(|numbers| self.numbers(numbers));
    }

    pub fn status(&mut self, status: &Status) {
        self.words([status.mode as u64]);
        self.list(&status.seqs, |out, &seq| out.words([seq.into()]));
        self.list(&status.orders, |out, order| {
            out.words([order.id]);
            out.words(id_words(order.instrument));
            out.numbers([order.qty.get(), order.leaves.get()]);
            out.words([order.side == Side::Buy, order.accepted, order.persistent, order.quote].map(u64::from));
            out.maybe(order.price.map(|price| [price.raw()]));
            let (first, rest) = order.client.map_or((0, 0), ClientCode::to_words);
            out.words([first, rest.into()]);
        });
        for positions in [&status.strategy_positions, &status.firm_positions] {
            self.list(positions, |out, &(instrument, qty)| {
                out.words(id_words(instrument));
                out.numbers([qty.get()]);
            });
        }
    }

    pub fn answer(&mut self, answer: &Answer) {
        match answer {
            Answer::Watched(instrument, slot) => {
                self.words(id_words(*instrument));
                self.words([*slot as u64]);
            }
            Answer::Unwatched(instrument) => self.words(id_words(*instrument)),
            Answer::Book(book) => {
                self.words(id_words(book.instrument()));
                book.words().into_iter().for_each(|run| self.0.extend_from_slice(run.as_bytes()));
            }
        }
    }

    pub fn instruments(&mut self, instruments: &Instruments) {
        self.list(instruments.iter().as_slice(), Self::instrument);
    }

    fn instrument(&mut self, it: &Instrument) {
        self.words(id_words(it.id()));
        self.text(it.symbol());
        self.text(it.underlying().unwrap_or_default());
        self.numbers([it.partition().into(), it.product().into(), it.tick().raw(), it.lot().get()]);
        self.words([it.is_tradable().into(), it.complex_kind().map_or(0, |kind| kind as u64)]);
        self.maybe(it.band().map(|(low, high)| [low.raw(), high.raw()]));
        self.maybe(it.close().map(|close| [close.raw()]));
        self.maybe(it.max_qty().map(|qty| [qty.get()]));
        self.maybe(it.expiry().map(|day| [day.year().into(), day.month().into(), day.day().into()]));
        let option = it.option_type().zip(it.strike());
        self.maybe(option.map(|(kind, strike)| [(kind == OptionType::Call).into(), strike.raw()]));
        self.list(it.legs(), |out, leg| {
            out.words(id_words(leg.instrument()));
            out.words([(leg.side() == Side::Buy).into(), leg.ratio().into()]);
        });
    }
}

/// Each method undoes [`Packer`]'s of the same name, or gives `None`.
pub(super) struct Unpacker<'a>(pub &'a [u8]);

fn side(is_buy: bool) -> Side {
    if is_buy { Side::Buy } else { Side::Sell }
}

impl<'a> Unpacker<'a> {
    pub fn words<const N: usize>(&mut self) -> Option<[u64; N]> {
        FromBytes::read_from_bytes(self.0.split_off(..N * 8)?).ok()
    }

    pub fn word(&mut self) -> Option<u64> {
        self.words().map(|[word]| word)
    }

    fn numbers<const N: usize>(&mut self) -> Option<[i64; N]> {
        Some(self.words()?.map(u64::cast_signed))
    }

    fn text(&mut self) -> Option<&'a str> {
        let len = self.word()?.try_into().ok()?;
        str::from_utf8(self.0.split_off(..len)?).ok()
    }

    pub fn list<T>(&mut self, mut unpack: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.word()?).map(|_| unpack(self)).collect()
    }

    fn maybe<const N: usize>(&mut self) -> Option<Option<[i64; N]>> {
        if *self.0.split_off_first()? == 1 { self.numbers().map(Some) } else { Some(None) }
    }

    pub fn status(&mut self) -> Option<Status> {
        let (mode, seqs) = (Mode::from_u8(self.word()? as u8)?, self.list(|from| Some(from.word()? as u32))?);
        let orders = self.list(|from| {
            let (id, instrument, [qty, leaves]) =
                (from.word()?, words_id(from.words()?), from.numbers()?.map(Qty::new));
            let [is_buy, accepted, persistent, quote] = from.words()?.map(|word| word == 1);
            let price = from.maybe()?.map(|[raw]| Price::from_raw(raw));
            let client = ClientCode::from_words((from.word()?, from.word()? as u32));
            Some(OpenOrder {
                id,
                instrument,
                side: side(is_buy),
                qty,
                leaves,
                price,
                accepted,
                persistent,
                quote,
                client,
            })
        })?;
        let position = |from: &mut Self| Some((words_id(from.words()?), Qty::new(from.word()?.cast_signed())));
        Some(Status {
            mode,
            seqs,
            orders,
            strategy_positions: self.list(position)?,
            firm_positions: self.list(position)?,
        })
    }

    pub fn answer(&mut self, to: Ask) -> Option<Answer> {
        let instrument = words_id(self.words()?);
        Some(match to {
            Ask::Watch(_) => Answer::Watched(instrument, self.word()? as usize),
            Ask::Unwatch(_) => Answer::Unwatched(instrument),
            Ask::Read(_, depth) => {
                let mut book = Box::new(Book::with_depth(depth));
                book.load(instrument, depth, |run| run.fill_with(|| self.word().unwrap_or(0)));
                Answer::Book(book)
            }
        })
    }

    pub fn instruments(&mut self) -> Option<Instruments> {
        Instruments::from_list(self.list(Self::instrument)?).ok()
    }

    fn instrument(&mut self) -> Option<Instrument> {
        let (id, symbol, underlying) = (words_id(self.words()?), self.text()?, self.text()?);
        let ([partition, product, tick, lot], [is_tradable, complex]) = (self.numbers()?, self.words()?);
        let (segment, tick, lot) = (id.segment()?, Price::from_raw(tick), Qty::new(lot));
        let mut it = Instrument::new(id.get(), symbol, segment, partition as u16, product as i32, tick, lot).ok()?;
        if let Some([low, high]) = self.maybe()? {
            it = it.with_band(Price::from_raw(low), Price::from_raw(high));
        }
        if let Some([close]) = self.maybe()? {
            it = it.with_close(Price::from_raw(close));
        }
        if let Some([max_qty]) = self.maybe()? {
            it = it.with_max_qty(Qty::new(max_qty));
        }
        if let Some([year, month, day]) = self.maybe()? {
            it = it.with_expiry(Date::new(year as i16, month as i8, day as i8).ok()?);
        }
        if let Some([is_call, strike]) = self.maybe()? {
            it = it.with_option(if is_call == 1 { OptionType::Call } else { OptionType::Put }, Price::from_raw(strike));
        }
        let legs = self.list(|from| {
            let (instrument, [is_buy, ratio]) = (words_id(from.words()?), from.words()?);
            Some(Leg::new(instrument, side(is_buy == 1), ratio as u32))
        })?;
        let kinds = [ComplexKind::OptionStrategy, ComplexKind::FuturesSpread];
        if let Some(kind) = kinds.into_iter().find(|&kind| kind as u64 == complex) {
            it = it.with_legs(kind, legs);
        }
        Some(if is_tradable == 1 { it } else { it.suspended() }.with_underlying(underlying))
    }
}
