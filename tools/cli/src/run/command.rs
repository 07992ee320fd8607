//! What a line of standard input asks for, in the library's types. `docs/cli.md` lists the keys.

use std::time::Duration;

use boltline::{
    ArmedOrder, Config, Declaration, Delta, InstrumentId, MassCancel, MassQuote, Mode, MultiLeg, Order, OrderLeg,
    OrderType, Price, ProfileHandle, Qty, Quote, QuoteSize, Replace, Router, Selection, SelfTrade, SendError, Service,
    SessionHandle, Trigger, Watch,
};

use super::fields::{Fields, Id, Parsed};

pub enum Command {
    /// Requests that reach their sessions together.
    Send(Vec<Request>),
    WarmUp(Order),
    Status,
    Latency,
    /// Sets the mode of a strategy, or else of the firm.
    SetMode(Mode, Option<String>),
    ReferencePrice(InstrumentId, Price),
    Delta(InstrumentId, Delta),
    PriceBand(InstrumentId, Price, Price),
    Marks(Vec<(InstrumentId, Option<Price>, Option<Delta>)>),
    Rearm(InstrumentId),
    /// With its depth.
    Book(InstrumentId, u16),
    Watch(Watch),
    Unwatch(InstrumentId),
    Throttle(String, SessionHandle),
    Reload,
    Unblock(String),
}

/// Something that goes through a session's ring.
pub enum Request {
    New(Order),
    Arm(ArmedOrder),
    Replace(Replace),
    Cancel(u64),
    CancelAll(Selection),
    MultiLeg { id: u64, legs: Vec<OrderLeg>, all_or_none: bool, route: Route },
    Quote { id: u64, quotes: Vec<Quote>, size: QuoteSize, self_trade: SelfTrade, route: Route },
    Declare(Declaration),
    MassCancel(SessionHandle, MassCancel),
    Service(SessionHandle, Service),
}

/// For whom an order is, and which way it goes.
pub struct Route {
    profile: Option<ProfileHandle>,
    via: Option<SessionHandle>,
}

/// The library's builders take one option a call. These make the call depend on a key.
trait Builder: Sized {
    fn with<T>(self, option: Option<T>, set: impl FnOnce(Self, T) -> Self) -> Self {
        if let Some(value) = option { set(self, value) } else { self }
    }

    fn when(self, is_wanted: bool, set: impl FnOnce(Self) -> Self) -> Self {
        if is_wanted { set(self) } else { self }
    }
}

impl<T> Builder for T {}

impl Request {
    /// The id that it takes for the day, unless it is refused.
    pub fn new_id(&self) -> Option<u64> {
        match self {
            Self::New(order) => Some(order.id()),
            Self::Arm(armed) => Some(armed.id()),
            Self::MultiLeg { id, .. } | Self::Quote { id, .. } => Some(*id),
            _ => None,
        }
    }

    pub fn send(&self, router: &mut Router) -> Result<(), SendError> {
        match self {
            Self::New(order) => router.place(*order),
            Self::Arm(armed) => router.arm(*armed),
            Self::Replace(replace) => router.replace(*replace),
            Self::Cancel(id) => router.cancel(*id),
            Self::CancelAll(selection) => router.cancel_all(*selection),
            Self::MultiLeg { id, legs, all_or_none, route } => {
                let order = MultiLeg::new(*id, legs).when(*all_or_none, MultiLeg::all_or_none);
                router.place_multi_leg(order.with(route.profile, MultiLeg::profile).with(route.via, MultiLeg::session))
            }
            Self::Quote { id, quotes, size, self_trade, route } => {
                let quotes = MassQuote::new(*id, quotes).size(*size).self_trade(*self_trade);
                router.quote(quotes.with(route.profile, MassQuote::profile).with(route.via, MassQuote::session))
            }
            Self::Declare(declaration) => router.declare(*declaration),
            Self::MassCancel(session, request) => router.mass_cancel(*session, *request),
            Self::Service(session, service) => router.request(*session, *service),
        }
    }
}

/// Reads commands, and looks up the names of sessions and profiles in them.
pub struct Parser<'a> {
    pub config: &'a Config,
    pub router: &'a Router,
}

impl Parser<'_> {
    pub fn parse(&self, line: &str) -> Parsed<Command> {
        Fields::read(line, |keys| {
            Ok(match keys.required::<String>("cmd")?.as_str() {
                "warm_up" => Command::WarmUp(self.order(keys)?),
                "status" => Command::Status,
                "latency" => Command::Latency,
                "kill" => Command::SetMode(Mode::Halted, keys.optional("strategy")?),
                "reduce_only" => Command::SetMode(Mode::ReduceOnly, keys.optional("strategy")?),
                "resume" => Command::SetMode(Mode::Active, keys.optional("strategy")?),
                "reference_price" => Command::ReferencePrice(keys.required("instrument")?, keys.required("price")?),
                "delta" => Command::Delta(keys.required("instrument")?, keys.required("delta")?),
                "price_band" => {
                    Command::PriceBand(keys.required("instrument")?, keys.required("low")?, keys.required("high")?)
                }
                "marks" => Command::Marks(keys.list("marks", |keys| {
                    Ok((keys.required("instrument")?, keys.optional("price")?, keys.optional("delta")?))
                })?),
                "rearm" => Command::Rearm(keys.required("instrument")?),
                "book" => Command::Book(keys.required("instrument")?, keys.optional("depth")?.unwrap_or(5)),
                "watch" => Command::Watch(
                    Watch::new(keys.required::<InstrumentId>("instrument")?)
                        .with(keys.optional::<u16>("depth")?.map(usize::from), Watch::depth)
                        .when(keys.flag("trades")?, Watch::trades),
                ),
                "unwatch" => Command::Unwatch(keys.required("instrument")?),
                "throttle" => self.session(keys).map(|(name, session)| Command::Throttle(name, session))?,
                "reload" => Command::Reload,
                "unblock" => Command::Unblock(self.session(keys)?.0),
                "batch" => Command::Send(keys.list("commands", |keys| {
                    let cmd: String = keys.required("cmd")?;
                    self.request(&cmd, keys)?.ok_or_else(|| format!("`cmd`: a batch cannot hold \"{cmd}\""))
                })?),
                cmd => {
                    let unknown = || format!("`cmd`: there is no command \"{cmd}\"");
                    Command::Send(vec![self.request(cmd, keys)?.ok_or_else(unknown)?])
                }
            })
        })
    }

    fn request(&self, cmd: &str, keys: &mut Fields<'_>) -> Parsed<Option<Request>> {
        Ok(Some(match cmd {
            "new" => Request::New(self.order(keys)?),
            "arm" => Request::Arm(self.armed_order(keys)?),
            "replace" => Request::Replace(replace(keys)?),
            "cancel" => Request::Cancel(id(keys)?),
            "cancel_all" => Request::CancelAll(selection(keys)?.with(self.via(keys)?, Selection::session)),
            "multi_leg" => Request::MultiLeg {
                id: id(keys)?,
                legs: keys.list("legs", leg)?,
                all_or_none: keys.flag("all_or_none")?,
                route: self.route(keys)?,
            },
            "quote" => Request::Quote {
                id: id(keys)?,
                quotes: keys.list("quotes", quote)?,
                size: keys.optional("size")?.unwrap_or_default(),
                self_trade: keys.optional("self_trade")?.unwrap_or_default(),
                route: self.route(keys)?,
            },
            "declare" => Request::Declare(self.declaration(keys)?),
            "mass_cancel" => Request::MassCancel(self.session(keys)?.1, mass_cancel(keys)?),
            _ => match service(cmd, keys)? {
                Some(service) => Request::Service(self.session(keys)?.1, service),
                None => return Ok(None),
            },
        }))
    }

    fn order(&self, keys: &mut Fields<'_>) -> Parsed<Order> {
        let (id, instrument) = (id(keys)?, keys.required::<InstrumentId>("instrument")?);
        let route = self.route(keys)?;
        Ok(Order::new(id, instrument, keys.required("side")?, keys.required("qty")?, order_type_or_limit(keys)?)
            .with(keys.optional("tif")?, Order::tif)
            .when(keys.flag("persistent")?, Order::persistent)
            .when(keys.flag("standard")?, Order::standard)
            .when(keys.flag("book_or_cancel")?, Order::book_or_cancel)
            .when(keys.flag("rollover")?, Order::rollover)
            .when(keys.flag("convertible")?, Order::convertible)
            .with(keys.optional("max_show")?, Order::max_show)
            .with(keys.optional("self_trade")?, Order::self_trade)
            .with(keys.optional("lending")?, Order::lending)
            .with(keys.optional("client")?, Order::client)
            .with(route.profile, Order::profile)
            .with(route.via, Order::session))
    }

    fn armed_order(&self, keys: &mut Fields<'_>) -> Parsed<ArmedOrder> {
        let ratio = |json| {
            serde_json::from_str::<(u32, u32)>(json).map_err(|_| "must be two whole numbers, such as [1, 2]".to_owned())
        };
        let when = keys.with("when", |json| Fields::read(json, trigger))?.ok_or("missing key `when`")?;
        Ok(ArmedOrder::new(self.order(keys)?, when)
            .with(keys.with("ratio", ratio)?, |armed, (qty, filled)| armed.ratio(qty, filled))
            .with(lifetime(keys)?, ArmedOrder::expires_in))
    }

    fn declaration(&self, keys: &mut Fields<'_>) -> Parsed<Declaration> {
        let (lifetime, route) = (lifetime(keys)?, self.route(keys)?);
        Ok(Declaration::new(quote(keys)?)
            .with(keys.optional("priority")?, Declaration::priority)
            .with(keys.optional("tag")?, Declaration::tag)
            .with(lifetime, Declaration::expires_in)
            .with(route.profile, Declaration::profile)
            .with(route.via, Declaration::session))
    }

    fn route(&self, keys: &mut Fields<'_>) -> Parsed<Route> {
        let find =
            |name: String| self.config.profile(&name).ok_or(format!("`profile`: there is no profile \"{name}\""));
        Ok(Route { profile: keys.optional("profile")?.map(find).transpose()?, via: self.via(keys)? })
    }

    fn via(&self, keys: &mut Fields<'_>) -> Parsed<Option<SessionHandle>> {
        keys.optional::<String>("session")?.map(|name| self.find_session(&name)).transpose()
    }

    /// A session that must be named, unless it is the only one.
    fn session(&self, keys: &mut Fields<'_>) -> Parsed<(String, SessionHandle)> {
        let name = match self.config.session_names().collect::<Vec<_>>()[..] {
            [only] => keys.optional("session")?.unwrap_or_else(|| only.to_owned()),
            _ => keys.required("session")?,
        };
        self.find_session(&name).map(|session| (name, session))
    }

    fn find_session(&self, name: &str) -> Parsed<SessionHandle> {
        self.router.session(name).ok_or_else(|| format!("`session`: there is no session \"{name}\""))
    }
}

fn id(keys: &mut Fields<'_>) -> Parsed<u64> {
    keys.required("id").map(|Id(id)| id)
}

fn lifetime(keys: &mut Fields<'_>) -> Parsed<Option<Duration>> {
    Ok(keys.optional::<u32>("expires_in_ms")?.map(|ms| Duration::from_millis(ms.into())))
}

fn trigger(keys: &mut Fields<'_>) -> Parsed<Trigger> {
    let (fill_of, quote_fill) = (keys.optional("fill_of")?, keys.optional("quote_fill")?);
    let mut levels = Vec::new();
    for (key, trigger) in [
        ("bid_at_or_above", Trigger::bid_at_or_above as fn(InstrumentId, Price) -> Trigger),
        ("bid_at_or_below", Trigger::bid_at_or_below),
        ("offer_at_or_above", Trigger::offer_at_or_above),
        ("offer_at_or_below", Trigger::offer_at_or_below),
    ] {
        levels.extend(keys.optional::<Price>(key)?.map(|level| (trigger, level)));
    }
    match (fill_of, quote_fill, &levels[..]) {
        (Some(Id(id)), None, []) => Ok(Trigger::fill_of(id)),
        (None, Some(side), []) => Ok(Trigger::quote_fill(keys.required::<InstrumentId>("instrument")?, side)),
        (None, None, &[(trigger, level)]) => Ok(trigger(keys.required("instrument")?, level)),
        (None, None, []) => {
            Err("give `fill_of`, `quote_fill`, or a level such as `bid_at_or_above` or `offer_at_or_below`".to_owned())
        }
        _ => Err("give one trigger, and not several".to_owned()),
    }
}

/// `None` if there is no `type`.
fn order_type(keys: &mut Fields<'_>) -> Parsed<Option<OrderType>> {
    let Some(word) = keys.optional::<String>("type")? else { return Ok(None) };
    Ok(Some(match word.as_str() {
        "limit" => OrderType::Limit { price: keys.required("price")? },
        "market" => OrderType::Market { protection_bps: keys.required("protection_bps")? },
        "stop_market" => OrderType::StopMarket {
            trigger: keys.required("trigger")?,
            protection_bps: keys.required("protection_bps")?,
        },
        "stop_limit" => OrderType::StopLimit { trigger: keys.required("trigger")?, price: keys.required("price")? },
        "oco" => OrderType::Oco { price: keys.required("price")?, trigger: keys.required("trigger")? },
        "block_deal" => OrderType::BlockDeal { price: keys.required("price")? },
        _ => {
            return Err(format!("`type`: \"{word}\" is not limit, market, stop_market, stop_limit, oco or block_deal"));
        }
    }))
}

fn order_type_or_limit(keys: &mut Fields<'_>) -> Parsed<OrderType> {
    let order_type = match order_type(keys)? {
        Some(order_type) => order_type,
        None => OrderType::Limit { price: keys.required("price")? },
    };
    refuse_other_prices(keys).map(|()| order_type)
}

/// For after an order's type has taken its keys. Those of the other types are known, and may be null.
fn refuse_other_prices(keys: &mut Fields<'_>) -> Parsed<()> {
    let refuse = |_| Err::<(), _>("does not go with this `type`".to_owned());
    ["price", "trigger", "protection_bps"].into_iter().try_for_each(|key| keys.with(key, refuse).map(drop))
}

fn replace(keys: &mut Fields<'_>) -> Parsed<Replace> {
    let (id, qty) = (id(keys)?, keys.required("qty")?);
    let replace = match order_type(keys)? {
        Some(order_type) => Replace::to(id, qty, order_type),
        None => match (keys.optional("trigger")?, keys.optional("protection_bps")?) {
            (None, None) => Replace::new(id, qty, keys.required("price")?),
            (trigger, protection_bps) => Replace::resize(id, qty)
                .with(keys.optional("price")?, Replace::price)
                .with(trigger, Replace::trigger)
                .with(protection_bps, Replace::protection_bps),
        },
    };
    refuse_other_prices(keys)?;
    Ok(replace
        .with(keys.optional("tif")?, Replace::tif)
        .with(keys.optional("max_show")?, Replace::max_show)
        .when(keys.flag("or_cancel")?, Replace::or_cancel))
}

fn leg(keys: &mut Fields<'_>) -> Parsed<OrderLeg> {
    let instrument: InstrumentId = keys.required("instrument")?;
    Ok(OrderLeg::new(instrument, keys.required("side")?, keys.required("qty")?, order_type_or_limit(keys)?))
}

fn quote(keys: &mut Fields<'_>) -> Parsed<Quote> {
    let side = |json| match json {
        r#""pull""# => Ok((Qty::ZERO, Price::ZERO)),
        _ => Fields::read(json, |keys| Ok((keys.required("qty")?, keys.required("price")?))),
    };
    Ok(Quote::new(keys.required::<InstrumentId>("instrument")?)
        .with(keys.with("bid", side)?, |quote, (qty, price)| quote.bid(qty, price))
        .with(keys.with("offer", side)?, |quote, (qty, price)| quote.offer(qty, price)))
}

fn selection(keys: &mut Fields<'_>) -> Parsed<Selection> {
    let (orders_only, quotes_only) = (keys.flag("orders_only")?, keys.flag("quotes_only")?);
    if orders_only && quotes_only {
        return Err("give `orders_only` or `quotes_only`, not both".to_owned());
    }
    Ok(Selection::all()
        .with(keys.optional::<InstrumentId>("instrument")?, Selection::instrument)
        .with(keys.optional("product")?, Selection::product)
        .with(keys.optional("trader_id")?, Selection::trader_id)
        .when(orders_only, Selection::orders_only)
        .when(quotes_only, Selection::quotes_only))
}

fn mass_cancel(keys: &mut Fields<'_>) -> Parsed<MassCancel> {
    let id = id(keys)?;
    let request = match (keys.optional::<InstrumentId>("instrument")?, keys.optional("product")?, keys.flag("quotes")?)
    {
        (Some(instrument), None, false) => MassCancel::instrument(id, instrument),
        (None, Some(product), false) => MassCancel::orders(id, product),
        (None, Some(product), true) => MassCancel::quotes(id, product),
        _ => return Err("give `instrument`, or `product`, or `product` and `quotes`".to_owned()),
    };
    let (session_id, all_sessions) = (keys.optional("session_id")?, keys.flag("all_sessions")?);
    if all_sessions && session_id.is_some() {
        return Err("give `session_id` or `all_sessions`, not both".to_owned());
    }
    Ok(request
        .with(keys.optional("trader_id")?, MassCancel::trader_id)
        .with(session_id, MassCancel::session_id)
        .when(all_sessions, MassCancel::all_sessions))
}

/// `None` if `cmd` is not a service.
fn service(cmd: &str, keys: &mut Fields<'_>) -> Parsed<Option<Service>> {
    Ok(Some(match cmd {
        "session_list" => Service::session_list(id(keys)?),
        "debt_inquiry" => {
            let (id, instrument, qty) =
                (id(keys)?, keys.required::<InstrumentId>("instrument")?, keys.required("qty")?);
            match (keys.optional("price")?, keys.optional("debt_yield")?) {
                (Some(price), None) => Service::debt_at_price(id, instrument, qty, price),
                (None, Some(percent)) => Service::debt_at_yield(id, instrument, qty, percent),
                _ => return Err("give `price` or `debt_yield`".to_owned()),
            }
        }
        "subscribe" => Service::subscribe(id(keys)?, keys.required("broadcast")?),
        "unsubscribe" => Service::unsubscribe(id(keys)?, keys.required("broadcast")?),
        "listener_history" => {
            Service::listener_history(id(keys)?, keys.required("session_id")?, keys.required("partition")?)
        }
        "log_on_trader" => Service::log_on_trader(id(keys)?, keys.required("trader_id")?),
        "log_out_trader" => Service::log_out_trader(id(keys)?, keys.required("trader_id")?),
        _ => return Ok(None),
    }))
}
