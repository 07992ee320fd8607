//! The typed replies of the servlets.

use crate::records::*;
use crate::reply::{FromReply, PartLayout, Reply, Shape};
use crate::row::{Record, Row};

fn all<R: Record>(rows: Option<Vec<Row>>) -> Vec<R> {
    rows.into_iter().flatten().map(R::wrap).collect()
}

/// Declares replies: `Name { part: Record = Shape, ... }`. `if a..=b` limits a part to lists of so many columns.
macro_rules! replies {
    ($(
        $(#[$doc:meta])*
        $reply:ident { $(
            $part:ident: $record:ident = $shape:ident $(($summaries:literal))? $(if $least:literal ..= $most:literal)?
        ),* $(,)? }
    )*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $reply {
            $($part: Vec<$record>,)*
        }

        impl $reply {
            pub(crate) const PARTS: &[PartLayout] = &[$(PartLayout {
                name: stringify!($part),
                shape: Shape::$shape $(($summaries))?,
                layout: $record::LAYOUT,
                columns: [$(($least, $most),)? (0, usize::MAX)][0],
            }),*];

            $(replies!(@part $part $record $shape);)*
        }

        impl FromReply for $reply {
            fn from_reply(reply: Reply) -> Self {
                let mut parts = reply.into_rows();
                Self { $($part: all(parts.next()),)* }
            }
        }
    )*};
    (@part $part:ident $record:ident One) => {
        #[doc = concat!("Its [`", stringify!($record), "`] record.")]
        pub fn $part(&self) -> &$record {
            &self.$part[0]
        }
    };
    (@part $part:ident $record:ident $shape:ident) => {
        #[doc = concat!("Its [`", stringify!($record), "`] records.")]
        pub fn $part(&self) -> &[$record] {
            &self.$part
        }
    };
}

replies! {
    /// Success, and maybe a sentence.
    Done { status: Status = One }
    /// The first step of a login.
    Login {
        configuration: Configuration = One, user: UserDetails = One, watch: LoginWatch = One,
        default_watch: DefaultWatch = One, juniors: Juniors = One, password_notice: PasswordNotice = Notice,
        others: Other = Rest,
    }
    /// The last step of a login.
    Authenticated { status: Authentication = One }
    /// The password has been changed.
    PasswordChanged { status: PasswordChange = One }
    /// A new password has been sent.
    PasswordSent { status: Status = One, email: Email = Rest }
    /// A member's clients.
    Users { users: User = Counted }

    /// One pending order.
    OrderDetails { order: OrderDetail = Headed }
    /// The pending orders.
    Orders { orders: OrderRow = Listed(1) }
    /// The day's trades.
    Trades { trades: TradeRow = Listed(1) }
    /// All that has happened to the day's orders.
    ActivityLog { activities: Activity = Listed(0) }
    /// The order file.
    OrderFile { orders: OrderLine = File }
    /// The trade file.
    TradeFile { trades: TradeLine = File }

    /// Net positions, in the view that was asked for. The other is empty.
    Positions {
        detailed: Position = Listed(1) if 0..=55, consolidated: ConsolidatedPosition = Listed(1) if 56..=65_535,
    }
    /// What can be converted between intraday and delivery.
    Convertibles { status: Status = One, today: Convertible = One, brought_forward: BroughtForward = Rest }
    /// Deposits, and what uses them.
    Margins { deposits: Margin = Listed(0), uses: MarginUse = Listed(0) }
    /// Holdings.
    Holdings { holdings: Holding = Listed(2) }
    /// Deposits as they are listed.
    Deposits { deposits: Deposit = Listed(0) }
    /// One user's deposits as they are stored.
    DepositDetails { deposits: DepositDetail = Headed }

    /// The columns that a new market watch can have.
    ColumnChoices { choices: ColumnChoice = Counted, formulas: Formula = Rest }
    /// A market watch that has been made or changed.
    SavedWatch { watch: Watch = Counted, columns: WatchColumn = Counted }
    /// A market watch and its instruments.
    OpenedWatch {
        watch: Watch = Counted, columns: WatchColumn = Counted, quotes: Touchline = Counted,
        tokens: WatchToken = Counted,
    }
    /// A market watch, and the columns that it can have.
    EditableWatch {
        watch: Watch = Counted, columns: ChosenColumn = Counted, choices: ColumnChoice = Counted,
        formulas: Formula = Counted,
    }
    /// The instruments that have been added to a market watch.
    AddedTokens { quotes: Touchline = Counted, tokens: WatchToken = Counted }

    /// Indices.
    Indices { indices: Index = Counted }
    /// The best five of one instrument.
    MarketByPrice { depth: DepthRow = Listed(0) }
    /// Each instrument's day.
    Statistics { statistics: Statistic = Listed(0) }
    /// The most active, the top gainers or the top losers.
    Movers { movers: Mover = Listed(0) }
    /// One instrument's day, by interval.
    Movements { movements: Movement = Listed(0) }
    /// The instruments at a 52-week high or low.
    YearExtremes { instruments: YearExtreme = Listed(0) }
    /// Which markets are open.
    MarketStates { markets: MarketState = Bare }
    /// A chart.
    Chart { points: ChartPoint = Headed }

    /// The shares that a search found.
    FoundSecurities { found: FoundSecurity = Counted }
    /// The contracts that a search found.
    FoundContracts { found: FoundContract = Counted }
    /// A share, and its listing on each exchange.
    SecurityDetails { security: Security = Headed, nse: NseSecurity = Headed, bse: BseSecurity = Headed }
    /// A BSE derivative or currency contract.
    BseContractDetails { contract: BseContract = Headed }
    /// A BSE or MCX commodity contract.
    CommodityDetails { contract: CommodityContract = Headed }
    /// A repo contract.
    RepoDetails { contract: RepoContract = Headed }
    /// An NSE derivative or an NCDEX contract.
    NseContractDetails { contract: NseContract = Headed }
    /// An NSE commodity contract.
    NseCommodityDetails { contract: NseCommodityContract = Headed }
    /// An NSE currency contract.
    NseCurrencyDetails { contract: NseCurrencyContract = Headed }
}
