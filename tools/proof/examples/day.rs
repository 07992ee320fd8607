//! `day MINUTES` quotes and hedges for so long on fake time. A whole day of equities is 375.

use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let minutes = std::env::args().nth(1).ok_or("usage: day MINUTES")?.parse()?;
    let day = boltline_proof::trade_a_day(minutes, tempfile::tempdir()?.path())?;
    print!("{day}");
    if 2 * day.journal_bytes > 3 * day.wire_bytes {
        return Err("the journal has more than 1.5 times the bytes on the wire".into());
    }
    Ok(())
}
