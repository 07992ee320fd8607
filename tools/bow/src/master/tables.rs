//! Where each of the master's 12 tables keeps what an order needs (1.1.1 to 1.1.12).

use crate::ids::{Exchange, Market};

/// What a column is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Token,
    ExchangeToken,
    Symbol,
    Name,
    Series,
    Group,
    Isin,
    InstrumentType,
    Expiry,
    Strike,
    OptionType,
    Lot,
    Tick,
    Multiplier,
    Divisor,
}

/// One market's view of a table. BSE's and NSE's shares are in one table, and so it has two.
pub(crate) struct Table {
    pub(crate) name: &'static str,
    pub(crate) exchange: Exchange,
    pub(crate) market: Market,
    pub(crate) strike_scale: i64,
    pub(crate) columns: &'static [(Role, &'static str)],
}

impl Table {
    pub(crate) fn column(&self, role: Role) -> Option<&'static str> {
        self.columns.iter().find(|(known, _)| *known == role).map(|(_, name)| *name)
    }
}

macro_rules! tables {
    ($(
        $name:ident, $exchange:ident $market:ident, strike times $scale:literal { $($role:ident: $column:ident),* }
    )*) => {
        pub(crate) const TABLES: &[Table] = &[$(Table {
            name: stringify!($name),
            exchange: Exchange::$exchange,
            market: Market::$market,
            strike_scale: $scale,
            columns: &[$((Role::$role, stringify!($column))),*],
        }),*];
    };
}

tables! {
    SQLiteSecurities, Bse Equity, strike times 100 {
        Token: SCID, ExchangeToken: BSCScripCode, Symbol: SCSymbol, Name: SCCompanyName, Series: SCSeries,
        Group: BSCGroupName, Isin: ISIN, Lot: BSCBoardLot, Tick: BSCTickSize
    }
    SQLiteSecurities, Nse Equity, strike times 100 {
        Token: SCID, ExchangeToken: NSCToken, Symbol: SCSymbol, Name: SCCompanyName, Series: SCSeries, Isin: ISIN,
        Lot: NSCBoardLotQuantity, Tick: NSCTickSize
    }
    SQLiteBSEContracts, Bse Derivative, strike times 100 {
        Token: BCNID, ExchangeToken: BCNToken, Symbol: BCNAssetCode, Name: BCNSeriesName,
        InstrumentType: BCNInstrumentType, Expiry: BCNExpiryDate, Strike: BCNStrikePrice, OptionType: BCNOptionStyle,
        Lot: BCNMarketLot, Tick: BCNTickSize
    }
    SQLiteBSECommodityContracts, Bse Commodity, strike times 100 {
        Token: BCCID, ExchangeToken: BCCToken, Symbol: BCCContractCode, Name: BCCContractDescription,
        InstrumentType: BCCInstrumentName, Expiry: BCCExpiryDate, Strike: BCCStrikePrice, OptionType: BCCOptionType,
        Lot: BCCBoardLot, Tick: BCCPriceTick, Multiplier: BCCGeneralNumerator, Divisor: BCCGeneralDenominator
    }
    SQLiteNTACurrencyContracts, Bse Currency, strike times 10000 {
        Token: NTACCID, ExchangeToken: NTACCToken, Symbol: NTACCAssetCode, Name: NTACCSeriesName,
        InstrumentType: NTACCInstrumentType, Expiry: NTACCExpiryDate, Strike: NTACCStrikePrice,
        OptionType: NTACCOptionStyle, Lot: NTACCMarketLot, Tick: NTACCTickSize, Multiplier: NTACCMultiplier
    }
    SQLiteSLBContracts, Bse Slb, strike times 100 {
        Token: SCID, ExchangeToken: SCScripCode, Symbol: SCScripId, Name: SCFiller1, Isin: SCISIN,
        InstrumentType: SCInstrumentName, Expiry: SCLongExpiryDate, Lot: SCMarketLot, Tick: SCTickSize
    }
    SQLiteITPContracts, Bse Itp, strike times 100 {
        Token: ITPID, ExchangeToken: ITPScripCode, Symbol: ITPScripID, Name: ITPScripName, Group: ITPGroupName,
        Isin: ITPScripISIN, InstrumentType: ITPInstrumentName, Expiry: ITPExpiryDate, Lot: ITPMarketLot,
        Tick: ITPTickSize
    }
    SQLiteBSERepoContracts, Bse Repo, strike times 1 {
        Token: BRCId, ExchangeToken: BRCToken, Symbol: BRCSymbol, Series: BCRSecurityType,
        InstrumentType: BRCTransferable, Expiry: BRCMaturityDate, Strike: BRCRepoTenure, OptionType: BRCSettlementType,
        Lot: BRCMarketLot, Tick: BRCTickSize, Multiplier: BRCMultiplierLotSize
    }
    SQLiteContracts, Nse Derivative, strike times 100 {
        Token: NCNID, ExchangeToken: NCNToken, Symbol: NCNSymbol, Name: NCNName, InstrumentType: NCNInstrumentName,
        Expiry: NCNExpiryDate, Strike: NCNStrikePrice, OptionType: NCNOptionType, Lot: NCNBoardLotQuantity,
        Tick: NCNTickSize
    }
    SQLiteNSECommodityContracts, Nse Commodity, strike times 10000 {
        Token: NCCID, ExchangeToken: NCCToken, Symbol: NCCSymbol, Name: NCCName, InstrumentType: NCCInstrumentName,
        Expiry: NCCExpiryDate, Strike: NCCStrikePrice, OptionType: NCCOptionType, Lot: NCCBoardLotQuantity,
        Tick: NCCTickSize, Multiplier: NCCMultiplier
    }
    SQLiteNseCurrencyContracts, Nse Currency, strike times 100 {
        Token: NCCID, ExchangeToken: NCCContractToken, Symbol: NCCSymbol, InstrumentType: NCCInstrumentName,
        Expiry: NCCExpiryDate, Strike: NCCStrikePrice, OptionType: NCCOptionType, Lot: NCCBoardLotQty,
        Tick: NCCTickSize, Multiplier: NCCMultiplier
    }
    SQLiteNCDEXContracts, Ncdex Commodity, strike times 100 {
        Token: NCDID, ExchangeToken: NCDToken, Symbol: NCDSymbol, Name: NCDName, InstrumentType: NCDInstrumentName,
        Expiry: NCDExpiryDate, Strike: NCDStrikePrice, OptionType: NCDOptionStyle, Lot: NCDBoardLotQuantity,
        Tick: NCDTickSize, Multiplier: NCDPriceNumerator, Divisor: NCDPriceDenominator
    }
    SQLiteMCXContracts, Mcx Commodity, strike times 100 {
        Token: MCID, ExchangeToken: MCToken, Symbol: MCContractCode, Name: MCContractDescription,
        InstrumentType: MCInstrumentName, Expiry: MCExpiryDate, Strike: MCStrikePrice, OptionType: MCOptionType,
        Lot: MCBoardLot, Tick: MCPriceTick, Multiplier: MCGeneralNumerator, Divisor: MCGeneralDenominator
    }
}
