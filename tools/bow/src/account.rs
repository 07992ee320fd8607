//! Whom an order is for.

use boltline_base::Error;

use crate::client::Client;
use crate::records::{OrderDetail, User};
use crate::servlets::UserSearchServlet;

/// What stands for a client's code in an order for the member's own account (1.1.58).
pub(crate) const OWN_CODE: &str = "BROKER";

/// A client of the member, or the member's own account.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Account {
    code: String,
    /// `None` if the client is the user who logs in.
    id: Option<i64>,
}

impl Account {
    pub(crate) fn own() -> Account {
        Account { code: OWN_CODE.to_owned(), id: Some(0) }
    }

    pub(crate) fn client(code: &str, id: Option<i64>) -> Account {
        Account { code: code.to_owned(), id }
    }

    /// The account of a pending order. `usual` stands in for the id that its record may lack.
    pub(crate) fn of_order(order: &OrderDetail, usual: &Account) -> Result<Account, Error> {
        let codes = [order.client(), order.back_office_id()];
        let has_code = |wanted: &str| codes.iter().any(|code| code.eq_ignore_ascii_case(wanted));
        match (codes.iter().find(|code| !code.is_empty()), order.client_id().filter(|id| *id > 0)) {
            _ if order.pro_client() == Some(2) || has_code(OWN_CODE) => Ok(Account::own()),
            _ if has_code(&usual.code) => Ok(usual.clone()),
            (Some(code), Some(id)) if order.pro_client().is_some() => Ok(Account::client(code, Some(id))),
            _ => Err(Error::runtime(format_args!(
                "order {} was not modified: BOW does not say whom it is for, so it could move to another account",
                order.id()
            ))),
        }
    }

    /// The client's code as orders and lists have it, or `BROKER` for the member's own account.
    pub fn code(&self) -> &str {
        &self.code
    }

    pub(crate) fn id(&self) -> Option<i64> {
        self.id
    }

    pub(crate) fn is_own(&self) -> bool {
        self.code == OWN_CODE
    }
}

impl Client {
    /// The account that has this code, in any letter case. `BROKER` is the member's own. BOW's list of active clients
    /// is asked for any code but that and the configured one.
    pub fn find_account(&mut self, code: &str) -> Result<Account, Error> {
        let known = [Account::own(), self.config().account.clone()];
        if let Some(account) = known.into_iter().find(|account| account.code.eq_ignore_ascii_case(code)) {
            return Ok(account);
        }
        let reply = self.call(UserSearchServlet::new())?;
        let is_it = |user: &&User| {
            let codes = [user.login_id(), user.back_office_id()];
            !code.is_empty() && !user.login_id().is_empty() && codes.iter().any(|it| it.eq_ignore_ascii_case(code))
        };
        match Vec::from_iter(reply.users().iter().filter(is_it))[..] {
            [user] => Ok(Account::client(user.login_id(), Some(user.user_id()))),
            ref users => Err(Error::config(format_args!(
                "{} active clients have the code \"{code:.40}\": `boltline bow call CONFIG UserSearchServlet` \
                 lists them",
                if users.is_empty() { "no" } else { "several" }
            ))),
        }
    }
}
