//! A made-up NSE. It splits uploads and does its sums by itself, and uses the library only to write its files.

use std::fs;
use std::path::PathBuf;

use boltline_bids::Field::{self, *};
use boltline_bids::{Amount, Date, Format, Record, ReportName};

use crate::failure::{Failure, Result};

pub const FIRST_ORDER: u64 = 2026_1214_0000_0001;
const MEMBER: &str = "90001";
/// The DP ID that no depository knows.
const UNKNOWN_DP: &str = "IN399999";
/// The investor whose funds do not arrive.
const SHORT_OF_FUNDS: &str = "AAAPD4444D";
/// The auction is oversubscribed, and nobody gets more than this, in rupees.
const MOST_ALLOTTED: i64 = 1_200_000;

type Cells = Vec<(Field, String)>;

struct Order {
    number: u64,
    /// As last uploaded.
    cells: Cells,
    application: String,
    /// Rupees.
    face: i64,
    /// Paise, here and below.
    payable: i64,
    is_deleted: bool,
}

struct Allotment {
    face: i64,
    /// In ten-thousandths of a rupee.
    price: i64,
    interest: i64,
    cost: i64,
    refund: i64,
}

fn cell(cells: &Cells, field: Field) -> &str {
    cells.iter().find(|cell| cell.0 == field).map_or("", |cell| &cell.1)
}

fn rupees(paise: i64) -> String {
    Amount::from_paise(paise).to_string()
}

impl Order {
    fn allotment(&self) -> Option<Allotment> {
        if self.is_deleted || cell(&self.cells, Pan) == SHORT_OF_FUNDS {
            return None;
        }
        let face = self.face.min(MOST_ALLOTTED);
        // The bond has 73 days of interest at 7.10%, and the bill has none.
        let is_bond = cell(&self.cells, Symbol).contains("GS");
        let (price, interest) = if is_bond { (1_013_275, face * 710 * 73 / 36_000) } else { (986_712, 0) };
        let cost = face * price / 10_000 + interest;
        Some(Allotment { face, price, interest, cost, refund: self.payable - cost })
    }

    /// Its row of any report, with more cells than any one of them has.
    fn report_row(&self, serial: usize, is_final: bool) -> Cells {
        let series = Some(cell(&self.cells, Series)).filter(|series| !series.is_empty()).unwrap_or("TB");
        let words = [(MemberType, "M"), (MemberCode, MEMBER), (Series, series), (OrderDate, "14-DEC-2026")];
        let dates = [(AuctionDate, "18-DEC-2026"), (SettlementDate, "21-DEC-2026")];
        let mut row: Cells = words.into_iter().chain(dates).map(|(field, text)| (field, text.to_owned())).collect();
        row.extend([
            (Serial, serial.to_string()),
            (OrderNumber, self.number.to_string()),
            (ApplicationNumber, self.application.clone()),
            (FaceValue, self.face.to_string()),
            (AmountPayable, rupees(self.payable)),
        ]);
        let remark = match self.allotment() {
            None if self.is_deleted => "R: Bid withdrawn by the member",
            None => "R: Bid rejected due to fund shortage",
            Some(_) if !is_final => "P: Funds received bid under allotment process",
            Some(Allotment { face, price, interest, cost, refund }) => {
                row.extend([
                    (AllotmentPrice, format!("{}.{:04}", price / 10_000, price % 10_000)),
                    (AllotmentValue, face.to_string()),
                    (AccruedInterest, rupees(interest)),
                    (TotalConsideration, rupees(cost)),
                    (Refund, rupees(refund)),
                    (RefundDate, "21-DEC-2026".to_owned()),
                    (Payout, "Client".to_owned()),
                    (PayoutDate, "21-DEC-2026".to_owned()),
                ]);
                "S: Payout completed"
            }
        };
        row.push((Remarks, remark.to_owned()));
        [row, self.cells.clone()].concat()
    }
}

#[derive(Default)]
pub struct Exchange {
    orders: Vec<Order>,
}

impl Exchange {
    /// Answers `STEM-entry.csv`, and lists that file and the answers.
    pub fn upload(&mut self, stem: &str) -> Result<Vec<PathBuf>> {
        let entry = PathBuf::from(format!("{stem}-entry.csv"));
        let text = fs::read_to_string(&entry).map_err(Failure::runtime)?;
        let [format, success, error] = match text.lines().next().map(|line| line.split(',').count()) {
            Some(11) => [Format::BulkEntry, Format::BulkSuccess, Format::BulkError],
            Some(19) => [Format::UniformEntry, Format::UniformSuccess, Format::UniformError],
            _ => return Err(Failure::runtime("the simulated exchange does not know the upload's format")),
        };
        let (mut accepted, mut refused) = (Vec::new(), Vec::new());
        for line in text.lines() {
            let cells: Cells = format.fields().zip(line.split(',')).map(|(it, text)| (it.0, text.to_owned())).collect();
            let user = vec![(User, "CLERK1".to_owned())];
            match self.take(&cells) {
                Ok(answer) => accepted.push([answer, user, cells].concat()),
                Err(reason) => refused.push([vec![(ErrorMessage, reason.to_owned())], user, cells].concat()),
            }
        }
        let mut files = vec![entry];
        for (word, format, rows) in [("success", success, accepted), ("error", error, refused)] {
            if !rows.is_empty() {
                files.push(write(format!("{stem}-{word}.csv"), format, &rows)?);
            }
        }
        Ok(files)
    }

    fn take(&mut self, cells: &Cells) -> Result<Cells, &'static str> {
        if cell(cells, DpId) == UNKNOWN_DP {
            return Err("Invalid DP ID, not known to the depository");
        }
        let number = |field| cell(cells, field).replace('.', "").parse::<i64>().map_err(|_| "Invalid number");
        let face = number(FaceValue).or_else(|_| number(BidQty).map(|units| units * 100))?;
        let payable = face * number(Rate)? / 100;
        let at = if cell(cells, Activity) == "N" {
            let serial = self.orders.len();
            let application = match cell(cells, ApplicationNumber) {
                "" => format!("TM{MEMBER}{:09}", serial + 1),
                own => own.to_owned(),
            };
            let number = FIRST_ORDER + serial as u64;
            self.orders.push(Order { number, cells: Vec::new(), application, face, payable, is_deleted: false });
            serial
        } else {
            let is_it = |order: &Order| order.number.to_string() == cell(cells, OrderNumber) && !order.is_deleted;
            self.orders.iter().position(is_it).ok_or("Order not found")?
        };
        let order = &mut self.orders[at];
        (order.cells, order.face, order.payable) = (cells.clone(), face, payable);
        order.is_deleted = cell(cells, Activity) == "D";
        Ok(vec![
            (OrderNumber, order.number.to_string()),
            (ApplicationNumber, order.application.clone()),
            (AmountPayable, rupees(payable)),
        ])
    }

    /// Writes the three reports.
    pub fn reports(&self) -> Result<Vec<PathBuf>> {
        let report = |(format, day)| {
            let orders = self.orders.iter().filter(|order| format != Format::PayIn || !order.is_deleted);
            let rows = orders.zip(1..).map(|(order, serial)| order.report_row(serial, format == Format::FinalStatus));
            let name = ReportName::new(format, MEMBER, Date::constant(2026, 12, day))?;
            write(name.to_string(), format, &rows.collect::<Vec<_>>())
        };
        [(Format::PayIn, 17), (Format::ProvisionalStatus, 18), (Format::FinalStatus, 21)]
            .map(report)
            .into_iter()
            .collect()
    }

    /// Each order's number, with the money due, the face value allotted and the money refunded.
    pub fn accounts(&self) -> Vec<(String, [Amount; 3])> {
        let account = |order: &Order| {
            let (allotted, refund) = order.allotment().map_or((0, 0), |it| (it.face * 100, it.refund));
            let due = if order.is_deleted { 0 } else { order.payable };
            (order.number.to_string(), [due, allotted, refund].map(Amount::from_paise))
        };
        self.orders.iter().map(account).collect()
    }
}

/// Each column takes the row's first cell for its field.
fn write(name: String, format: Format, rows: &[Cells]) -> Result<PathBuf> {
    let (path, mut bytes) = (PathBuf::from(name), Vec::new());
    for row in rows {
        let cells: Vec<_> = format.fields().map(|(field, _)| (field, cell(row, field))).collect();
        let record = Record::new(format, &cells).map_err(|faults| Failure::runtime(&faults[0]))?;
        record.write(&mut bytes).map_err(Failure::runtime)?;
    }
    fs::write(&path, bytes).map_err(|why| Failure::unwritable(&path, why))?;
    Ok(path)
}
