//! What makes an armed order go out. It travels as the first part of the order's command.

use boltline_market::Side;

use super::{Cmd, Command, InstrumentName, side_of, wire_side};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Cause {
    /// A fill of the strategy's order with this id.
    Fill(u64),
    /// A fill of its quote.
    QuoteFill(InstrumentName, Side),
    /// The best price of a side is at a level, or above it or below it.
    Price { instrument: InstrumentName, side: Side, level_raw: i64, is_above: bool },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Condition {
    pub cause: Cause,
    /// The order's quantity for so much that is filled. `None` is all of it for any fill.
    pub ratio: Option<(u32, u32)>,
    /// 0 is for ever.
    pub lifetime_ms: u32,
}

/// The values of the part's `tif`.
const FILL: u8 = 1;
const QUOTE_FILL: u8 = 2;
const AT_OR_BELOW: u8 = 3;
const AT_OR_ABOVE: u8 = 4;

impl Condition {
    pub fn command(self) -> Command {
        let (qty, max_show) = self.ratio.map_or((0, 0), |(order, filled)| (order.cast_signed(), filled.cast_signed()));
        let parts = self.ratio.is_some().into();
        let blank =
            Command { qty, max_show, protection_bps: parts, subject: self.lifetime_ms, ..Command::new(Cmd::Arm, 0) };
        let about = |name: InstrumentName, side: Side, tif: u8| Command {
            instrument: name.id,
            segment: name.segment,
            side: wire_side(side),
            tif,
            ..blank
        };
        match self.cause {
            Cause::Fill(id) => Command { id, tif: FILL, ..blank },
            Cause::QuoteFill(instrument, side) => about(instrument, side, QUOTE_FILL),
            Cause::Price { instrument, side, level_raw, is_above } => Command {
                price: level_raw,
                ..about(instrument, side, if is_above { AT_OR_ABOVE } else { AT_OR_BELOW })
            },
        }
    }

    pub fn of(part: &Command) -> Option<Self> {
        let (instrument, side) = (part.name(), side_of(part.side));
        let cause = match part.tif {
            FILL => Cause::Fill(part.id),
            QUOTE_FILL => Cause::QuoteFill(instrument, side),
            AT_OR_BELOW | AT_OR_ABOVE => {
                Cause::Price { instrument, side, level_raw: part.price, is_above: part.tif == AT_OR_ABOVE }
            }
            _ => return None,
        };
        let ratio = (part.protection_bps != 0).then_some((part.qty.cast_unsigned(), part.max_show.cast_unsigned()));
        Some(Self { cause, ratio, lifetime_ms: part.subject })
    }
}
