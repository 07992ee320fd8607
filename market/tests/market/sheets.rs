//! The reader of sheets that people write.

use boltline_market::sheet::{Field, PRICE, SHARES, Sheet};
use boltline_market::table::TableError;

const SCRIP: Field = Field::key("scrip", &["symbol"]);
const QTY: Field = Field::amount("qty", &[], SHARES);
const RATE: Field = Field::rate("price", &["rate"], PRICE);
const CLIENT: Field = Field::key("client", &[]);

/// Each row's quantity, and its price in paise.
fn read(text: &str) -> Result<Vec<(i64, i64)>, String> {
    let read = || -> Result<_, TableError> {
        let mut sheet = Sheet::open(text.as_bytes(), &[SCRIP, QTY, RATE, CLIENT], &[QTY, RATE])?;
        let (qty, price, mut rows) = (sheet.required(QTY)?, sheet.required(RATE)?, Vec::new());
        sheet.optional(CLIENT)?;
        while let Some(row) = sheet.next_row()? {
            rows.push((row.count(qty)?, row.rupees(price, 4)? / 100));
        }
        Ok(rows)
    };
    read().map_err(|why| why.to_string())
}

#[track_caller]
fn assert_refused(text: &str, cause: &str) {
    assert!(read(text).is_err_and(|why| why.contains(cause)), "{text}: {:?}", read(text));
}

#[test]
fn a_heading_may_name_the_unit_that_is_applied() {
    for header in ["QUANTITY,Rate", "Qty (shares),Price (₹)", "qty_in_units,Price in INR", "Qty [Nos.],PriceRs"] {
        assert_eq!(read(&format!("{header}\n5,2")), Ok(vec![(5, 200)]), "{header}");
    }
}

#[test]
fn any_other_unit_is_named() {
    for heading in ["Qty (lots)", "Qty in lakhs", "Qty ('000)", "Qty (Rs)", "QtyLots", "Qty (dozens)"] {
        assert_refused(
            &format!("{heading},price\n5,2"),
            &format!("line 1: column A ({heading}) has a unit that is not"),
        );
    }
    for heading in ["Price (paise)", "Rate %", "Price $"] {
        assert_refused(&format!("qty,price,{heading}\n5,2,2"), "price is read in rupees");
    }
}

#[test]
fn two_columns_that_could_be_one_field_are_named() {
    assert_refused("qty,Price,Rate\n5,2,2", "columns B (Price) and C (Rate) both mean price");
    for heading in ["Revised qty", "Qty2", "Qty to offer", "New avg price", "Our rate", "New client"] {
        assert_refused(&format!("qty,price,client,{heading}\n5,2,C1,3"), &format!("column D ({heading}) could be"));
    }
    assert_refused("qty,price,Clientcd\n5,2,C1", "column C (Clientcd) could be client");
    assert_refused("Size,price\n5,2", "there is no column qty. These are not known: A (Size)");
}

#[test]
fn columns_about_other_things_are_passed_over() {
    let header = "qty,price,client,Client name,Close price (Rs),Shortage qty,Modified on,Group,Type,Remarks";
    assert_eq!(read(&format!("{header}\n5,2,C1,Cancel Ltd,3,9,1-Jan-27,S,Buy,urgent")), Ok(vec![(5, 200)]));
}

#[test]
fn an_unused_action_or_side_is_named_by_its_heading_or_its_values() {
    for heading in ["Action", "B/S", "Buy / Sell", "Txn type", "Cancel?", "ORDERSIDE"] {
        assert_refused(&format!("qty,price,{heading}\n5,2,"), &format!("line 1: column C ({heading}) seems to give"));
    }
    for (first, second) in [("B", "S"), ("N", "D"), ("", "Sell"), ("urgent", "Cancelled by client")] {
        assert_refused(&format!("qty,price,Type\n5,2,{first}\n5,2,{second}"), "line 3: column C (Type) seems to give");
    }
    assert_refused("qty,price,\n5,2,delete", "line 2: column C seems to give");
}

#[test]
fn digits_may_be_grouped_unless_that_could_mean_two_things() {
    assert_eq!(
        read("qty,price\n\"-1,00,000\",\"Rs. 1,005.50\"\n1 000,\"1,005\""),
        Ok(vec![(-100_000, 100_550), (1000, 100_500)])
    );
    assert_eq!(read("qty;price\n1,000;40,5\n1;1,005.5"), Ok(vec![(1000, 4050), (1, 100_550)]));
    assert_eq!(read("qty,price\n\"(1,200)\",1.06605E+03\n\u{2212}3,2"), Ok(vec![(-1200, 106_605), (-3, 200)]));
    assert_refused("qty;price\n1;83,125", "could mark thousands or decimals");
    assert_refused("qty,price\n\"1,00\",2", "a digit may be missing");
    assert_refused("qty,price\n1.2E+06,2", "may have rounded it");
    assert_refused("qty,price\nRs 100,2", "is not a number");
}

#[test]
fn a_total_is_checked_and_left_out() {
    let rows = "scrip,qty,price,client\nA,600,2,C1\nSub-total,600,,\nB,500,2,C1\nB total,500,,\n";
    assert_eq!(read(&format!("{rows}Grand Total:,\"1,100\",4,")), Ok(vec![(600, 200), (500, 200)]));
    assert_refused(
        &format!("{rows},1200,,TOTAL"),
        "line 6: the total of qty is \"1200\", but the rows above it add up to 1100",
    );
    assert_refused(&format!("{rows}Total,#REF!,,"), "the total of qty");
}

#[test]
fn a_scrip_or_a_client_called_total_is_no_total() {
    assert_eq!(read("scrip,qty,price,client\nA,5,2,C1\nTOTAL,5,2,C1\nA,10,2,Total").map(|rows| rows.len()), Ok(3));
}
