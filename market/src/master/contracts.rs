//! The contract master of the equity derivatives, currency and commodity segments.

use super::{PriceUnit, status};
use crate::{
    Date, Instrument, OptionType, Qty, Segment, Untradable,
    stale::file_name,
    table::{Column, Row, Table, TableError},
};

/// The MaxTradQty of a contract that has no limit.
const UNLIMITED_QTY: i64 = 100_000_000;

pub(super) struct Columns {
    id: Column,
    symbol: Column,
    underlying: Column,
    partition: Column,
    /// Not CpctyGrpId, which often has the same value.
    product: Column,
    decimals: Column,
    tick: Column,
    lot: Column,
    max_qty: Column,
    base_price: Column,
    expiry: Column,
    option_type: Column,
    strike: Column,
    status: Column,
    asset_class: Option<Column>,
    segment_in_name: Option<Segment>,
}

impl Columns {
    pub(super) fn named(table: &Table<'_>, file: &str) -> Result<Self, TableError> {
        Ok(Self {
            id: table.column("FinInstrmId")?,
            symbol: table.column("StockNm")?,
            underlying: table.column("TckrSymb")?,
            partition: table.column("PartnIdr")?,
            product: table.column("UnqPdctIdr")?,
            decimals: table.column("DcmlstnPric")?,
            tick: table.column("BidIntrvl")?,
            lot: table.column("NewBrdLotQty")?,
            max_qty: table.column("MaxTradQty")?,
            base_price: table.column("BasePric")?,
            expiry: table.column("XpryDt")?,
            option_type: table.column("OptnTp")?,
            strike: table.column("StrkPric")?,
            status: table.column("DelFlg")?,
            asset_class: table.optional_column("UndrlygInstrmAsstClss")?,
            segment_in_name: segment_in_name(file),
        })
    }

    pub(super) fn instrument(&self, row: &Row, today: Date) -> Result<Instrument, TableError> {
        let (id, segment, unit) = (row.id(self.id)?, self.segment(row)?, PriceUnit::of(row, self.decimals)?);
        let (partition, product) = (row.whole(self.partition)?, row.whole(self.product)?);
        let (tick, lot, expiry) = (unit.price(row, self.tick)?, Qty::new(row.whole(self.lot)?), row.date(self.expiry)?);
        let mut contract = Instrument::new(id, row.text(self.symbol), segment, partition, product, tick, lot)
            .map_err(|error| row.error(error))?
            .with_underlying(row.text(self.underlying))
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
        // X marks a contract on its last trading day.
        let is_listed = matches!(status(row, self.status)?, b'A' | b'X');
        let contract = if today <= expiry { contract } else { contract.untradable(Untradable::Expired) };
        Ok(if is_listed { contract } else { contract.suspended() })
    }

    fn segment(&self, row: &Row) -> Result<Segment, TableError> {
        let in_row = self.asset_class.and_then(|column| segment_of_code(row.text(column)));
        in_row.or(self.segment_in_name).ok_or_else(|| {
            row.error(
                "UndrlygInstrmAsstClss does not show the segment: \
                 start the file's name with BSE_EQD_, BSE_CDX_ or BSE_COM_",
            )
        })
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
        let units = if row.text(self.max_qty).is_empty() { 0 } else { row.whole(self.max_qty)? };
        Ok((units != 0 && units != UNLIMITED_QTY).then_some(Qty::new(units)))
    }
}

/// The word after `BSE_`, as in `BSE_EQD_CONTRACT_14102026.csv`.
fn segment_in_name(file: &str) -> Option<Segment> {
    let mut words = file_name(file).split(|letter: char| !letter.is_ascii_alphabetic());
    words.find(|word| word.eq_ignore_ascii_case("BSE"))?;
    segment_of_code(words.next()?)
}

/// An asset class, or a segment's code in a file's name. CDX and IRD are the currency segment's two asset classes.
fn segment_of_code(code: &str) -> Option<Segment> {
    match code.to_ascii_uppercase().as_str() {
        "EDX" | "EQD" => Some(Segment::EquityDerivatives),
        "CDX" | "IRD" | "BCD" => Some(Segment::Currency),
        code if code == "BCX" || code.starts_with("COM") => Some(Segment::Commodity),
        _ => None,
    }
}
