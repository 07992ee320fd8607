//! The contract masters of the derivatives segments: the standard one, and the older one that has no header.

use super::{PriceUnit, segments, status, valuation::ContractColumns};
use crate::{
    Date, Instrument, OptionType, Qty, Segment, Untradable,
    table::{Column, Row, Table, TableError},
};

/// The MaxTradQty of a contract that has no limit.
const UNLIMITED_QTY: i64 = 100_000_000;

pub(super) const HEADERLESS_WIDTH: usize = 69;
const HEADERLESS_ID: Column = Column::at(1, "the id (field 1)");
const HEADERLESS_TYPE: Column = Column::at(3, "the type (field 3)");
const HEADERLESS_EXPIRY: Column = Column::at(7, "the expiry (field 7)");

pub(super) struct Columns {
    id: Column,
    symbol: Column,
    underlying: Column,
    /// The underlying as the standard master names it. It is 0 in a currency row.
    long_underlying: Option<Column>,
    partition: Column,
    /// Not CpctyGrpId, which often has the same value.
    product: Column,
    decimals: Column,
    tick: Column,
    lot: Column,
    max_qty: Option<Column>,
    base_price: Column,
    expiry: Column,
    option_type: Column,
    strike: Column,
    status: Column,
    reserved: Option<Column>,
    /// Such as `M` for monthly, or `S` for a spread.
    term: Option<Column>,
    valuation: ContractColumns,
    segment: SegmentSigns,
}

/// What shows a row's segment: a cell of its own, or else something about the whole file.
enum SegmentSigns {
    Standard { asset_class: Option<Column>, in_name: Option<Segment> },
    Headerless { in_first_line: Option<Segment> },
}

pub(super) fn is_headerless_row(row: &Row) -> bool {
    // A standard master that has lost its header has the same types, and its option type in field 7.
    let is_typed = segments::of_contract_type(row.text(HEADERLESS_TYPE)).is_some();
    let is_numbered = row.text(HEADERLESS_ID).starts_with(|letter: char| letter.is_ascii_digit());
    is_typed && row.text(HEADERLESS_EXPIRY).len() > 2 || is_numbered && row.date(HEADERLESS_EXPIRY).is_ok()
}

/// The segment, if this is a headerless master's first line: the segment's number, and a version.
pub(super) fn segment_in_first_line(row: &Row) -> Option<Segment> {
    segments::of_number(row.cell(0)).filter(|_| row.filled_width() == 2)
}

impl Columns {
    pub(super) fn named(table: &Table<'_>, file: &str) -> Result<Self, TableError> {
        Ok(Self {
            id: table.column("FinInstrmId")?,
            symbol: table.column("StockNm")?,
            underlying: table.column("TckrSymb")?,
            long_underlying: None,
            partition: table.column("PartnIdr")?,
            product: table.column("UnqPdctIdr")?,
            decimals: table.column("DcmlstnPric")?,
            tick: table.column("BidIntrvl")?,
            lot: table.column("NewBrdLotQty")?,
            max_qty: Some(table.column("MaxTradQty")?),
            base_price: table.column("BasePric")?,
            expiry: table.column("XpryDt")?,
            option_type: table.column("OptnTp")?,
            strike: table.column("StrkPric")?,
            status: table.column("DelFlg")?,
            reserved: table.optional_column("PrtdToTrad")?,
            term: table.optional_column("CtrctTp")?,
            valuation: ContractColumns::named(table)?,
            segment: SegmentSigns::Standard {
                asset_class: table.optional_column("UndrlygInstrmAsstClss")?,
                in_name: segments::in_master_name(file),
            },
        })
    }

    pub(super) fn headerless(in_first_line: Option<Segment>) -> Self {
        Self {
            id: HEADERLESS_ID,
            underlying: Column::at(4, "the underlying (field 4)"),
            long_underlying: Some(Column::at(5, "the underlying's name (field 5)")),
            expiry: HEADERLESS_EXPIRY,
            strike: Column::at(8, "the strike (field 8)"),
            option_type: Column::at(9, "the option type (field 9)"),
            decimals: Column::at(10, "the precision (field 10)"),
            partition: Column::at(13, "the partition (field 13)"),
            product: Column::at(29, "the product (field 29)"),
            lot: Column::at(32, "the lot (field 32)"),
            tick: Column::at(33, "the tick (field 33)"),
            valuation: ContractColumns::only(Column::at(52, "the multiplier (field 52)")),
            symbol: Column::at(54, "the symbol (field 54)"),
            term: Some(Column::at(60, "the term (field 60)")),
            base_price: Column::at(68, "the base price (field 68)"),
            status: Column::at(69, "the status (field 69)"),
            max_qty: None,
            reserved: None,
            segment: SegmentSigns::Headerless { in_first_line },
        }
    }

    /// `None` for a spread. The row does not give its legs, and as an outright contract it would be valued far too low.
    pub(super) fn instrument(&self, row: &Row, today: Date) -> Result<Option<Instrument>, TableError> {
        if self.term.is_some_and(|term| row.text(term).eq_ignore_ascii_case("S")) {
            return Ok(None);
        }
        let (id, segment) = (row.id(self.id)?, self.segment(row)?);
        let (unit, partition, product) =
            (self.unit(row, segment)?, row.whole(self.partition)?, row.whole(self.product)?);
        let (tick, lot, expiry) = (unit.price(row, self.tick)?, Qty::new(row.whole(self.lot)?), row.date(self.expiry)?);
        let mut contract = Instrument::new(id, row.text(self.symbol), segment, partition, product, tick, lot)
            .map_err(|error| row.error(error))?
            .with_underlying(self.underlying(row))
            .with_expiry(expiry);
        if let Some(option_type) = self.option_type(row)? {
            contract = contract.with_option(option_type, unit.price(row, self.strike)?);
        }
        if let Some(max_qty) = self.max_qty(row)? {
            contract = contract.with_max_qty(max_qty);
        }
        if let Some(base_price) = unit.close(row, self.base_price)? {
            contract = contract.with_close(base_price);
        }
        if self.reserved.is_some_and(|column| row.whole(column) == Ok(1)) {
            contract = contract.reserved_strike();
        }
        // X marks a contract on its last trading day.
        let is_listed = matches!((status(row, self.status)?, segment), (b'A' | b'X', _) | (b'N', Segment::Currency));
        let contract = if today <= expiry { contract } else { contract.untradable(Untradable::Expired) };
        self.valuation.value(if is_listed { contract } else { contract.suspended() }, row).map(Some)
    }

    fn segment(&self, row: &Row) -> Result<Segment, TableError> {
        match self.segment {
            SegmentSigns::Standard { asset_class, in_name } => {
                asset_class.and_then(|column| segments::of_code(row.text(column))).or(in_name).ok_or_else(|| {
                    row.error(
                        "UndrlygInstrmAsstClss does not show the segment: \
                         start the file's name with BSE_EQD_, BSE_BFX_ or BSE_COM_",
                    )
                })
            }
            SegmentSigns::Headerless { in_first_line } => {
                let fault = "does not show the segment, nor does the first line: \
                             that starts with 1 for currency, or 2 for equity derivatives";
                let segment = segments::of_contract_type(row.text(HEADERLESS_TYPE)).or(in_first_line);
                segment.ok_or_else(|| row.cell_error(HEADERLESS_TYPE, fault))
            }
        }
    }

    /// A currency row may say 4 decimals and have 7. Its tick shows that: currency ticks are from 0.0001 to 0.01, which is
    /// at most 100 with 4 decimals, and at least 1000 with 7.
    fn unit(&self, row: &Row, segment: Segment) -> Result<PriceUnit, TableError> {
        let stated = PriceUnit::of(row, self.decimals)?;
        let has_seven = (segment, stated) == (Segment::Currency, PriceUnit::with_decimals(4))
            && row.whole::<i64>(self.tick)? >= 1000;
        Ok(if has_seven { PriceUnit::with_decimals(7) } else { stated })
    }

    fn underlying<'a>(&self, row: &'a Row) -> &'a str {
        let long = self.long_underlying.map(|column| row.text(column));
        long.filter(|name| name.contains(char::is_alphabetic)).unwrap_or_else(|| row.text(self.underlying))
    }

    fn option_type(&self, row: &Row) -> Result<Option<OptionType>, TableError> {
        // The second letter is the style, European or American.
        match row.text(self.option_type).to_ascii_uppercase().as_str() {
            "" | "XX" => Ok(None),
            "CE" | "CA" => Ok(Some(OptionType::Call)),
            "PE" | "PA" => Ok(Some(OptionType::Put)),
            _ => Err(row.cell_error(self.option_type, "is not CE, PE or empty")),
        }
    }

    fn max_qty(&self, row: &Row) -> Result<Option<Qty>, TableError> {
        let column = self.max_qty.filter(|&column| !row.text(column).is_empty());
        let units = column.map_or(Ok(0), |column| row.whole(column))?;
        Ok((units != 0 && units != UNLIMITED_QTY).then_some(Qty::new(units)))
    }
}
