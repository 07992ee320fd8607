//! A master with all twelve tables, whose columns are spelt as the specification's text has them.

use std::fs;
use std::io::Write;
use std::path::Path;

use boltline_bow::{Master, Qty};
use serde_json::json;

use crate::support::{fails_with, price};

const TABLES: &str = "
CREATE TABLE SQLiteSecurities (SCID, SCSymbol, SCSeries, SCCompanyName, BSCScripCode, NSCToken, BSCBoardLot, \
    NSCBoardLotQuantity, BSCTickSize, NSCTickSize, BSCGroupName, ISIN, Message);
INSERT INTO SQLiteSecurities VALUES (1, 'OAK ', 'EQ', 'OAK LTD', 990009, -1, 1, NULL, 5, NULL, 'A', 'INE009Z01010', \
    'Watched'), (100001, 'OAK', 'EQ', 'OAK LTD', -1, 22, NULL, 2, NULL, 10, NULL, '', NULL);
CREATE TABLE SQLiteBSEContracts (BCNID, BCNToken, BCNInstrumentType, BCNAAssetCode, BCNExpiryDate, BCNStrikePrice, \
    BCNOptionStyle, BCNMarketLot, BCNSeriesName, BCNTickSize);
INSERT INTO SQLiteBSEContracts VALUES (1, 11, 'OPTIDX', 'IDX', 1793145600, 8100000, 'CE', 20, 'IDX81000CE', '5');
CREATE TABLE SQLiteBSECommodityContracts (BCCID, BCCInstrumentName, BCCToken, BCCContractCode, BCCStrikePrice, \
    BCCOptionType, BCCExpiryDate, BCCBoardLot, BCCPriceTick, BCCGeneralNumerator, BCCGeneralDenominator);
INSERT INTO SQLiteBSECommodityContracts VALUES (1, 'FUTCOM', 12, 'TIN', -1, '', 1793145600, 1, 100, 100.0, 8);
CREATE TABLE SQLiteNTACurrencyContracts (NTACCID, NTACCToken, NTACCIInstrumentType, NTACCAAssetCode, NTACCExpiryDate, \
    NTACCStrikePrice, NTACCOptionStyle, NTACCMarketLot, NTACCTickSize, NTACCMultiplier);
INSERT INTO SQLiteNTACurrencyContracts VALUES (1, 13, 'OPTCUR', 'USDINR', 1793145600, 845000, 'PE', 1, 25000, 1000);
CREATE TABLE SQLiteSLBContracts (SCID, SCScripCode, SCScripId, SCMarketLot, SCIInstrumentName, SCLongExpiryDate, \
    SCTickSize);
INSERT INTO SQLiteSLBContracts VALUES (1, 14, 'OAK_SLB', 1, 'SLBINS', 1793145600, 1);
CREATE TABLE SQLiteITPContracts (ITPID, ITPScripCode, ITPScripID, ITPScripName, ITPExpiryDate, ITPMarketLot, \
    ITPTickSize);
INSERT INTO SQLiteITPContracts VALUES (1, 15, 'ELM', 'ELM LTD', 1793145600, 1, 100);
CREATE TABLE SQLiteBSERepoContracts (BRCId, BRCToken, BRCSymbol, BRCTransferable, BRCRepoTenure, BRCTickSize, \
    BRCMarketLot, BRCMultiplierLotSize, BRCSettlementType, BRCMaturityDate, BCRSecurityType);
INSERT INTO SQLiteBSERepoContracts VALUES (1, 16, 'CDA', 'NT', 5, 1, 100, 10000, 'T1', 1793145600, 'CD');
CREATE TABLE SQLiteContracts (NCNID, NCNToken, NCNIInstrumentName, NCNSymbol, NCNExpiryDate, NCNStrikePrice, \
    NCNOptionType, NCNBoardLotQuantity, NCNTickSize, NCNNName);
INSERT INTO SQLiteContracts VALUES (1, 17, 'FUTSTK', 'OAK', 1477665000, -1, 'XX', 900, 5, 'OAKFUT');
CREATE TABLE SQLiteNSECommodityContracts (NCCID, NCCToken, NCCSymbol, NCCExpiryDate, NCCStrikePrice, NCCOptionType, \
    NCCTickSize, NCCMultiplier);
INSERT INTO SQLiteNSECommodityContracts VALUES (1, 18, 'ZINC', 1477665000, 2700000, 'CE', 10000, 100);
CREATE TABLE SQLiteNseCurrencyContracts (NCCID, NCCCONTRACTTOKEN, NCCSYMBOL, NCCEXPIRYDATE, NCCBOARDLOTQTY, \
    NCCTICKSIZE, \"NCCEXERCISESTAR TDATE\");
INSERT INTO SQLiteNseCurrencyContracts VALUES (1, 19, 'EURINR', 1477665000, 1000, 25000, 0);
CREATE TABLE SQLiteNCDEXContracts (NCDID, NCDTOKEN, NCDSymbol, NCDEXpiryDate, NCDTickSize, NCDPriceNumerator, \
    NCDPriceDenominator);
INSERT INTO SQLiteNCDEXContracts VALUES (1, 20, 'MILLET', 1477612800, 100, 10, 1);
CREATE TABLE SQLiteMCXContracts (MCID TEXT, MCToken, MCContractCode, MCExpiryDate, MCPriceTick, MCGeneralNumerator, \
    MCGeneralDenominator);
INSERT INTO SQLiteMCXContracts VALUES (1, 21, 'LEAD', 1793231999, 50, 1000, 1);
";

fn write(path: &Path, sql: &str) {
    rusqlite::Connection::open(path).unwrap().execute_batch(sql).unwrap();
}

#[test]
fn each_table_gives_its_instruments_in_rupees_and_days() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("master.db");
    write(&path, TABLES);
    let (before, master) = (fs::read(&path).unwrap(), Master::open(&path).unwrap());
    // The key, the exchange's token, the tick, the strike, and the value of 2 at 3 rupees.
    let cases = [
        ("1^1^1", 990_009, "0.05", None, Some("6.00")),
        ("100001^2^1", 22, "0.10", None, Some("6.00")),
        ("1^1^2", 11, "0.05", Some("81000.00"), Some("6.00")),
        ("1^1^3", 12, "1.00", None, Some("75.00")),
        ("1^1^4", 13, "0.0025", Some("84.50"), Some("6000.00")),
        ("1^1^6", 14, "0.01", None, Some("6.00")),
        ("1^1^10", 15, "1.00", None, Some("6.00")),
        ("1^1^9", 16, "0.01", Some("5.00"), Some("20000.00")),
        ("1^2^2", 17, "0.05", None, Some("6.00")),
        ("1^2^3", 18, "1.00", Some("270.00"), Some("600.00")),
        ("1^2^4", 19, "0.0025", None, None),
        ("1^3^3", 20, "1.00", None, Some("60.00")),
        ("1^5^3", 21, "0.50", None, Some("6000.00")),
    ];
    for (key, code, tick, strike, value) in cases {
        let found = master.get(key.parse().unwrap()).unwrap().unwrap();
        let terms = json!([
            found.exchange_token(),
            found.tick(),
            found.strike(),
            found.value(Qty::new(2), price("3")),
            found.expiry()
        ]);
        assert_eq!(terms, json!([code, tick, strike, value, (!key.ends_with("^1")).then_some("2026-10-28")]), "{key}");
    }
    let keys = |found: Result<Vec<boltline_bow::Instrument>, _>| {
        found.unwrap().iter().map(|each| each.key().to_string()).collect::<Vec<_>>()
    };
    assert_eq!(keys(master.with_symbol("oak")), ["1^1^1", "100001^2^1", "1^2^2"]);
    assert_eq!(keys(master.with_exchange_token(990_009)), ["1^1^1"]);
    assert_eq!(keys(master.search("oak_")), ["1^1^6"]);
    assert_eq!(
        (keys(master.search("%")).len(), keys(master.with_symbol("' OR ''='")).len(), keys(master.with_token(1)).len()),
        (0, 0, 12)
    );
    assert!(master.with_symbol("OAK").unwrap()[0].columns().any(|column| column == ("Message", "Watched")));
    assert_eq!(fs::read(&path).unwrap(), before);
}

#[test]
fn a_zipped_master_is_read_and_another_file_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str| folder.path().join(name);
    write(&file("master.db"), TABLES);
    let mut archive = zip::ZipWriter::new(fs::File::create(file("Masters.zip")).unwrap());
    for (name, bytes) in [("readme.txt", b"Hello".to_vec()), ("day/master.db", fs::read(file("master.db")).unwrap())] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(&bytes).unwrap();
    }
    archive.finish().unwrap();
    assert_eq!(Master::open(file("Masters.zip")).unwrap().with_symbol("LEAD").unwrap().len(), 1);

    fs::write(file("page.html"), "<html>".repeat(100)).unwrap();
    write(&file("other.db"), "CREATE TABLE Other (Id)");
    write(&file("short.db"), "CREATE TABLE SQLiteMCXContracts (MCID, MCToken)");
    for (name, words) in [
        ("page.html", "not a database"),
        ("other.db", "none of the tables"),
        ("short.db", "no column MCContractCode"),
        ("absent.db", "absent.db"),
    ] {
        fails_with(Master::open(file(name)), words);
    }
    assert!(!file("absent.db").exists());
}
