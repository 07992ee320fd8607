//! Searches for instruments, and their details.

/// The searches for contracts differ only in name.
macro_rules! with_contract_searches {
    ($(#[doc = $summary:literal] $search:ident,)* { $($others:tt)* }) => {
        servlets! {
            $(
                #[doc = $summary]
                $search(symbol: Text "symbol") {
                    instrument_type: Text "instrumenttype" = "", expiry_seconds: Int "expirydate" = "-1",
                    option_type: Text "optiontype" = "", token: Int "contractId" = "",
                } "" -> FoundContracts;
            )*
            $($others)*
        }
    };
}

with_contract_searches! {
    /// Searches BSE's derivatives.
    BSEContractsSearch,
    /// Searches BSE's commodity contracts.
    BSECommodityContractSearch,
    /// Searches BSE's currency contracts.
    NTACurrencyContractsSearch,
    /// Searches NSE's derivatives.
    ContractsSearch,
    /// Searches NSE's commodity contracts.
    NSECommodityContractSearch,
    /// Searches NCDEX's contracts.
    NCDEXContractsSearch,
    /// Searches MCX's contracts.
    MCXContractsSearch,
    {
        /// Searches BSE's repo contracts.
        BSERepoContractSearch(symbol: Text "symbol") {
            expiry_seconds: Int "expirydate" = "-1", settlement_type: Text "optiontype" = "",
            token: Int "contractId" = "",
        } "" -> FoundContracts;
        /// Searches the shares of BSE or NSE.
        SecuritiesSearch(symbol: Text "symbol", exchange: Exchange "exchange") {} "" -> FoundSecurities;

        /// Gives the details of a share.
        GetSecurityDetail(token: Int "SCID", exchange: Exchange "EXCHANGE") {
            isin: Text "ISIN" = "",
        } "" -> SecurityDetails;
        /// Gives the details of a BSE derivative.
        ListBSEContract(token: Int "BCNID") {} "" -> BseContractDetails;
        /// Gives the details of a BSE commodity contract.
        ListBSECommodityContracts(token: Int "BCCID") {} "" -> CommodityDetails;
        /// Gives the details of a BSE currency contract.
        ListNTACurrencyContracts(token: Int "BCCID") {} "" -> BseContractDetails;
        /// Gives the details of a BSE repo contract.
        ListBSERepoContracts(token: Int "BRCID") {} "" -> RepoDetails;
        /// Gives the details of an NSE derivative.
        ListNSEContract(token: Int "NCNID") {} "" -> NseContractDetails;
        /// Gives the details of an NSE commodity contract.
        ListNSECommodityContracts(token: Int "NCCID") {} "" -> NseCommodityDetails;
        /// Gives the details of an NSE currency contract.
        ListNSECurrencyContract(token: Int "NCNID") {} "" -> NseCurrencyDetails;
        /// Gives the details of an NCDEX contract.
        ListNCDEXContracts(token: Int "NCDID") {} "" -> NseContractDetails;
        /// Gives the details of an MCX contract.
        ListMCXContracts(token: Int "MCID") {} "" -> CommodityDetails;
    }
}
