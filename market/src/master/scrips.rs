//! The equity master, which BSE publishes both as CSV and as the older SCRIP text file.

use super::{status, valuation::ScripColumns};
use crate::{
    Instrument, Qty, Segment,
    table::{Column, Row, Table, TableError},
};

pub(super) struct Columns {
    id: Column,
    symbol: Column,
    /// Partition and product, as `3-1490`.
    route: Column,
    lot: Column,
    status: Column,
    /// In rupees. TickSz (field 11) is not the tick: for debt it is 100 times too large.
    tick: Column,
    valuation: ScripColumns,
}

pub(super) const TEXT_WIDTH: usize = 29;
pub(super) const TEXT_COLUMNS: Columns = Columns {
    id: Column::at(1, "the scrip code (field 1)"),
    symbol: Column::at(3, "the symbol (field 3)"),
    route: Column::at(5, "the product (field 5)"),
    lot: Column::at(10, "the lot (field 10)"),
    status: Column::at(13, "the status (field 13)"),
    tick: Column::at(17, "the tick (field 17)"),
    valuation: ScripColumns {
        instrument_type: Some(Column::at(6, "the type (field 6)")),
        group: Some(Column::at(7, "the group (field 7)")),
        face_paise: Some(Column::at(9, "the face value (field 9)")),
    },
};
const TEXT_EXCHANGE: Column = Column::at(2, "the exchange (field 2)");

pub(super) fn is_text_row(row: &Row) -> bool {
    let is_bse = row.text(TEXT_EXCHANGE).eq_ignore_ascii_case("BSE") || TEXT_COLUMNS.route(row).is_ok();
    is_bse && row.text(TEXT_COLUMNS.id).starts_with(|letter: char| letter.is_ascii_digit())
}

impl Columns {
    pub(super) fn named(table: &Table<'_>) -> Result<Self, TableError> {
        Ok(Self {
            id: table.column("FinInstrmId")?,
            symbol: table.column("TckrSymb")?,
            route: table.column("UnqPdctIdr")?,
            lot: table.column("NewBrdLotQty")?,
            status: table.column("Sts")?,
            tick: table.column("BidIntrvl")?,
            valuation: ScripColumns::named(table)?,
        })
    }

    pub(super) fn instrument(&self, row: &Row) -> Result<Instrument, TableError> {
        let (id, (partition, product)) = (row.id(self.id)?, self.route(row)?);
        let (tick, lot) = (row.price(self.tick)?, Qty::new(row.whole(self.lot)?));
        let scrip = Instrument::new(id, row.text(self.symbol), Segment::Equity, partition, product, tick, lot)
            .map_err(|error| row.error(error))?;
        self.valuation.value(if status(row, self.status)? == b'A' { scrip } else { scrip.suspended() }, row)
    }

    fn route(&self, row: &Row) -> Result<(u16, i32), TableError> {
        // A spreadsheet turns 1-21 into a date, and may save it as 01-21 or 21-Jan. BSE writes no leading zero.
        let parts = row.text(self.route).split_once('-').filter(|(first, _)| *first == "0" || !first.starts_with('0'));
        let route = parts.and_then(|(partition, product)| Some((partition.parse().ok()?, product.parse().ok()?)));
        let fault = "is not a partition and a product, such as 3-1490 (a spreadsheet may have made it a date)";
        route.ok_or_else(|| row.cell_error(self.route, fault))
    }
}
