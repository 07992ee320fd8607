//! Searches for instruments, and their details.

use super::draft::{Answer, Draft, Parameters, counted, headed, headings, scaled};
use super::venue::Venue;
use crate::assumed::tick_scale;
use crate::ids::Exchange::{self, Bse, Mcx, Ncdex, Nse};
use crate::ids::Market::{self, Commodity, Currency, Derivative, Equity, Repo};
use crate::instrument::Instrument;
use crate::records::{
    BseContract, BseSecurity, CommodityContract, FoundContract, FoundSecurity, NseCommodityContract, NseContract,
    NseCurrencyContract, NseSecurity, RepoContract, Security,
};
use crate::row::Record;

/// A market, its search if it has one, its details, the parameter of those, and how they are written.
type Family = (Exchange, Market, Option<&'static str>, &'static str, &'static str, fn(&Instrument) -> String);

const FAMILIES: [Family; 9] = [
    (Bse, Derivative, Some("BSEContractsSearch"), "ListBSEContract", "BCNID", details::<BseContract>),
    (
        Bse,
        Commodity,
        Some("BSECommodityContractSearch"),
        "ListBSECommodityContracts",
        "BCCID",
        details::<CommodityContract>,
    ),
    (Bse, Currency, Some("NTACurrencyContractsSearch"), "ListNTACurrencyContracts", "BCCID", details::<BseContract>),
    (Bse, Repo, Some("BSERepoContractSearch"), "ListBSERepoContracts", "BRCID", details::<RepoContract>),
    (Nse, Derivative, Some("ContractsSearch"), "ListNSEContract", "NCNID", details::<NseContract>),
    (
        Nse,
        Commodity,
        Some("NSECommodityContractSearch"),
        "ListNSECommodityContracts",
        "NCCID",
        details::<NseCommodityContract>,
    ),
    (Nse, Currency, None, "ListNSECurrencyContract", "NCNID", details::<NseCurrencyContract>),
    (Ncdex, Commodity, Some("NCDEXContractsSearch"), "ListNCDEXContracts", "NCDID", details::<NseContract>),
    (Mcx, Commodity, Some("MCXContractsSearch"), "ListMCXContracts", "MCID", details::<CommodityContract>),
];

fn described<R: Record>(instrument: &Instrument) -> Draft {
    let tick = scaled(instrument.tick.unwrap_or_default(), tick_scale(instrument.key.exchange, instrument.key.market));
    Draft::of::<R>().about(instrument).with("tick", &tick)
}

fn details<R: Record>(instrument: &Instrument) -> String {
    headed::<R>([described::<R>(instrument)])
}

impl Venue {
    fn instruments(&self, exchange: Exchange, market: Market) -> impl Iterator<Item = &Instrument> {
        let all = self.listings.iter().map(|listing| &listing.instrument);
        all.filter(move |instrument| (instrument.key.exchange, instrument.key.market) == (exchange, market))
    }

    pub(super) fn look_up(&self, servlet: &str, given: &Parameters) -> Answer {
        let matches = |instrument: &&Instrument| {
            instrument.symbol.starts_with(&given.text("symbol").to_ascii_uppercase())
                && given.admits("instrumenttype", &instrument.instrument_type)
                && given.admits("expirydate", instrument.expiry_seconds.unwrap_or(0))
                && (given.text("optiontype") == "XX" || given.admits("optiontype", &instrument.option_type))
                && given.admits("contractId", instrument.key.token)
        };
        let one = |exchange, market, parameter| {
            let token = given.int(parameter)?;
            self.instruments(exchange, market)
                .find(|instrument| instrument.key.token == token)
                .ok_or_else(|| "Invalid token".to_owned())
        };
        for (exchange, market, search, detail, parameter, write) in FAMILIES {
            if search == Some(servlet) {
                return Ok(counted(self.instruments(exchange, market).filter(matches).map(described::<FoundContract>)));
            } else if detail == servlet {
                return one(exchange, market, parameter).map(write);
            }
        }
        let exchange = || Exchange::read(given.text("exchange")).ok_or("Invalid exchange");
        match servlet {
            "SecuritiesSearch" => {
                Ok(counted(self.instruments(exchange()?, Equity).filter(matches).map(described::<FoundSecurity>)))
            }
            "GetSecurityDetail" => {
                let share = one(exchange()?, Equity, "SCID")?;
                let only_on =
                    |exchange, row: Draft| if share.key.exchange == exchange { row.to_string() } else { String::new() };
                let (nse, bse) =
                    (only_on(Nse, described::<NseSecurity>(share)), only_on(Bse, described::<BseSecurity>(share)));
                Ok(format!(
                    "{}{}~{nse}~{}~{bse}~",
                    details::<Security>(share),
                    headings::<NseSecurity>("|"),
                    headings::<BseSecurity>("|")
                ))
            }
            _ => Err("There is no such servlet".into()),
        }
    }
}
