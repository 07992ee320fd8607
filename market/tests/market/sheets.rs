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
        assert_refused(&format!("qty,price,{heading}\n5,2,"), &format!("column C ({heading}) seems to give"));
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
fn a_round_figure_as_r_writes_it_is_read_and_a_spreadsheets_exponent_is_refused_with_the_remedy() {
    assert_eq!(read("qty,price\n1e+05,2\n-3e+06,1e+05"), Ok(vec![(100_000, 200), (-3_000_000, 10_000_000)]));
    for qty in ["1E+05", "1.2E+03", "1.23457e+06"] {
        assert_refused(&format!("qty,price\n{qty},2"), "may have rounded it: write it in plain digits");
    }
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

#[test]
fn a_side_is_found_whatever_else_its_column_holds() {
    for [first, second, third] in [
        ["Long", "Short", "Flat"],
        ["hedge", "Net short", "other"],
        ["Purchase", "Sale", "Transfer"],
        ["B", "S", "Hedge"],
        ["-", "S", "Nil"],
        ["", "Dr", "Cr"],
        ["N", "D", "Other"],
    ] {
        let sheet = format!("qty,price,Position\n5,2,{first}\n5,2,{second}\n5,2,{third}");
        assert_refused(&sheet, "line 3: column C (Position) seems to give");
    }
    assert_refused("qty,price,Category\n5,2,Short", "line 2: column C (Category) seems to give");
    assert_refused("qty,price,Dr/Cr\n5,2,C", "line 1: column C (Dr/Cr) seems to give");
    let others = "qty,price,Type,Term,Title,Advice\n5,2,C,Short term,Dr,Hold\n5,2,C,,Dr,\n5,2,P,,Mr,";
    assert_eq!(read(others).map(|rows| rows.len()), Ok(3));
}

#[test]
fn a_column_of_sides_passes_only_if_each_row_has_the_usual_side() {
    assert_eq!(read("qty,price,B/S\n5,2,B"), Ok(vec![(5, 200)]));
    for cell in ["S", "", "2"] {
        assert_refused(&format!("qty,price,B/S\n5,2,B\n5,2,{cell}"), "line 3: column C (B/S) seems to give");
    }
}

#[test]
fn a_row_that_is_ruled_out_is_named() {
    for remark in ["Client cancelled", "Do not upload", "pls don't send", "Not to be sent", "ignore this row"] {
        assert_refused(&format!("qty,price,Remarks\n5,2,ok\n5,2,{remark}"), "line 3: column C (Remarks) seems to");
    }
    for (heading, wanted, unwanted) in [("Upload?", "Y", "N"), ("Send (Y/N)", "yes", ""), ("Skip", "", "x")] {
        let sheet = format!("qty,price,{heading}\n5,2,{wanted}");
        assert_eq!(read(&sheet), Ok(vec![(5, 200)]), "{heading}");
        assert_refused(&format!("{sheet}\n5,2,{unwanted}"), &format!("line 3: column C ({heading}) seems to"));
    }
    assert_eq!(read("qty,price,Send SMS,Uploaded,Remarks\n5,2,N,N,Not yet sent"), Ok(vec![(5, 200)]));
}

#[test]
fn a_unit_in_a_title_or_an_unused_column_is_named() {
    for title in ["(Rs. in thousands)", "Quantities in lots", "Limits in Rs lakh", ",,₹ '000", "Unit: crores,,"] {
        assert_refused(&format!("Desk\n{title}\nqty,price\n5,2"), "line 2: the title has a unit that is not applied");
    }
    for title in ["Notified: Rs 5,000 crore", "Lot 2", "Thousand Lights branch", "Open contracts", "In Rs, in units"] {
        assert_eq!(read(&format!("{title}\nqty,price\n5,2")), Ok(vec![(5, 200)]), "{title}");
    }
    assert_refused("qty,price,Unit\n5,2,shares\n5,2,lots", "line 3: column C (Unit) has a unit that is not applied");
    assert_refused("qty,price,(Rs in lakhs)\n5,2,", "line 1: column C ((Rs in lakhs)) has a unit that is not applied");
    assert_eq!(read("qty,price,Lots,Turnover in lakhs\n5,2,1,3"), Ok(vec![(5, 200)]));
}

#[test]
fn a_grand_total_covers_every_row_and_a_figure_in_a_label_is_checked() {
    let sheet = |first: &str, last: &str| format!("scrip,qty,price\nA,100,2\n{first},100,\nB,50,2\n{last}");
    for (first, last) in [
        ("Total", "Grand Total,50,"),
        ("Sub-total", "Total,50,"),
        ("Pune total", "Total,50,"),
        ("Total", "Grand total 650,,"),
        ("Total", "Total: 650,,"),
        ("Total", ",Total Rs. 650/-,"),
        ("Total", "Total,50,\nTotal,0,"),
    ] {
        assert_refused(&sheet(first, last), "but the rows above it add up to 150");
    }
    for last in ["Total,50,", "Grand Total,150,", "Total: 150,,", "Total: 2 rows,,", "Total for 990001,50,"] {
        assert_eq!(read(&sheet("Total", last)).map(|rows| rows.len()), Ok(2), "{last}");
    }
}
