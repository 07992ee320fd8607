//! Logins, passwords, users and deposits.

servlets! {
    /// Logs in with a password: the first of three steps.
    ///
    /// [`Client::log_in`](crate::Client::log_in) takes this step and the next.
    LoginServlet(login_id: Text "USLOGINID", password: Secret "USPassword") {
        version: Text "version" = "", vendor_code: Text "VenderCode" = "",
        transaction_password: Secret "USTransactionPassword" = "",
    }
        "USBackOfficeId= SecuritiesMaxSequenceId=1 NSEContractsMaxSequenceId=1 NcdexContractsMaxSequenceId=1 \
         MCXContractsMaxSequenceId=1 BSEContractsMaxSequenceId=1 BSECurrencyContractsMaxSequenceId=1 \
         NSECurrencyContractsMaxSequenceId=1 enable2FA=Y" -> Login;

    /// Has a one-time password sent to the user.
    AuthenticationMode(login_id: Text "USLOGINID") {} "verificationMode=1" -> Done;

    /// Exchanges the one-time password for a session key.
    AuthenticationLogin(login_id: Text "USLOGINID", otp: Secret "OTP") {} "" -> Authenticated;

    /// Ends the session.
    Logout() {} "" -> Done;

    /// Says whether a user is logged in.
    GetClientInfo(login_id: Text "USLOGINID") {} "" -> Done;

    /// Changes the password.
    ChangePassword(old: Secret "OldPassword", new: Secret "PHPassword", again: Secret "ConfirmPassword") {} "userflag=1"
        -> PasswordChanged;

    /// Has a new password sent by e-mail, which also unlocks the account.
    ForgotPassword(login_id: Text "USLOGINID") {} "" -> PasswordSent;

    /// Lists the member's clients.
    UserSearchServlet() { after_id: Int "MAXUSID" = "0", status: Int "userstatus" = "1" } "" -> Users;

    /// Adds, changes or removes a client's deposits.
    ///
    /// The first row is the one at the user's level.
    EditUserDeposit(login_id: Text "USLOGINID", back_office_id: Text "USBackOfficeId") {} ""
        -> Done, rows DepositTerms "rowcount" from 0;

    /// Lists deposits.
    ListUserDeposit() {
        exchange: Exchange "exchange" = "", market: Market "market" = "", product: Int "segment" = "",
        client: Text "USBackOfficeId" = "",
    } "group=Y" -> Deposits;

    /// Gives a deposit, and its user's others, as they are stored.
    PreEditUserDeposit(id: Int "UDID") {} "" -> DepositDetails;
}

groups! {
    /// A row of [`EditUserDeposit`] (1.1.196). `effective` is the cash times the multiplier. A `row_state` of 0 removes
    /// it.
    DepositTerms(
        user_id: Int "UDUSID", cash: Scaled "UDAmount1", multiplier: Scaled "UDAmount2", effective: Scaled "UDDeposit",
    ) {
        id: Int "UDID" = "", level: Int "UDDepositLevel" = "0", category: Int "UDCategory" = "",
        exchange: Exchange "UDExchange" = "", market: Market "UDMarket" = "", segment: Int "UDSEGMENT" = "",
        row_state: Int "UDROWSTATE" = "1", adhoc: Scaled "UDADHOCMARGIN" = "0",
        mtm_factor: Int "UDMarkToMarketFactor" = "-1", mtm_limit: Int "UDFIELD5" = "-1",
        adhoc_for_margin: Int "UDFIELD6" = "1", adhoc_for_mtm: Int "UDFIELD7" = "0",
        valid_till: Text "UDValidTill" = "",
    } "UDOrderType=1,2"
}
