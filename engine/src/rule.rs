//! What the manual, or the engine, does not allow. A refusal with reason `unsupported` names one of these.

macro_rules! rules {
    ($($variant:ident = $code:literal $text:literal,)*) => {
        /// The numbers are stored in the journal, so a rule keeps its number for ever.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub(crate) enum Rule { $($variant = $code,)* }

        impl Rule {
            pub(crate) const fn text(self) -> &'static str {
                match self { $(Self::$variant => $text,)* }
            }

            pub(crate) const fn from_u8(code: u8) -> Option<Self> {
                match code { $($code => Some(Self::$variant),)* _ => None }
            }
        }
    };
}

rules! {
    PersistentOnHf = 1 "an HF session takes no persistent orders (manual 5.1.2)",
    StandardOnHf = 2 "an HF session takes no standard orders (manual 5.1.2)",
    IdZero = 3 "an id is a positive integer",
    UnknownProfile = 4 "the profile is not in this configuration",
    NoSessionForSegment = 5 "no session trades this instrument's segment",
    NoPrice = 6 "this type of order needs a price (manual 4.5.1)",
    NoTrigger = 7 "a stop order needs a trigger price (manual 4.5.1)",
    Protection = 8 "a market order needs a price protection above 0% and up to 100% (manual 4.5.1)",
    BookOrCancel = 9 "book-or-cancel is for a plain limit order that can rest (manual 4.5.1)",
    MaxShow = 10 "the quantity shown is whole lots, and at most the order's quantity (manual 4.5.2)",
    BlockDeal = 11 "a block deal trades whole, so it cannot show a part (manual 4.5.1)",
    Complex = 12 "a complex instrument takes only plain limit orders to buy or sell (manual 7.8.17)",
    ChangeOfType = 13 "a replace cannot make this change of order type (manual 4.5.4)",
    NotOfItsType = 40 "the replace names a price, a trigger or a protection that the order's present type does not have",
    ShortLayout = 14 "only an order that was placed as convertible can become a market order (manual 4.5.9)",
    BeingCancelled = 15 "the order is being cancelled",
    NotAnOrder = 16 "only a single order can be replaced",
    LegCount = 17 "a multi-leg order has 2 to 99 legs (manual 7.8.13)",
    LegType = 18 "a leg is a limit or a market order (manual 7.8.13)",
    QuoteCount = 19 "a mass quote has 1 to 100 quotes, each with a bid or an offer (manual 7.6.1)",
    RepeatedInstrument = 20 "an instrument appears only once in a request (manual 4.6.2)",
    OneProduct = 21 "the quotes of a mass quote are all in one product (manual 4.6.2)",
    CrossedQuote = 22 "a quote's bid is below its offer",
    QuotedByAnother = 23 "a session has one quote per instrument (manual 4.6.1), and another strategy holds this one",
    QuotedElsewhere = 24 "this product's quotes are on another session until their cancellation is confirmed",
    OthersOrders = 25 "this mass cancellation could reach another strategy's orders",
    TraderLoggedOut = 26 "the trader is not logged on to this session (manual 5.2.3)",
    UnknownTrader = 27 "the trader is not configured for this session",
    LfOnly = 28 "only an LF session offers this (manual 5.1)",
    AlwaysSubscribed = 29 "the subscription to trades is fixed by the configuration",
    NotSubscribed = 30 "there is no such subscription",
    Malformed = 31 "the command is not one that a router writes",
    LendingSide = 32 "a recall buys and an early return sells (manual 4.5.1)",
    QuoteScope = 33 "quotes are cancelled in mass by product, for one session (manual 7.6.5)",
    AmbiguousInstrument = 34 "two segments have an instrument with this id, so name the segment",
    NoBook = 35 "a price trigger needs a feed that keeps the instrument's book",
    Ratio = 36 "a ratio is two positive numbers, and is for a trigger on a fill",
}
