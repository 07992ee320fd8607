//! A simulator with a configuration, and a scripted server that shares no code with it.

use std::fmt::Display;
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use boltline_bow::sim::{Builder, OTP, Simulator};
use boltline_bow::{
    Booked, Client, Config, Error, Event, Exchange, Key, Market, Order, Outcome, Password, Price, Qty, Side, Trader,
};
use proptest::test_runner::RngSeed;
use tempfile::TempDir;

pub const ASTER: Key = Key::new(101, Exchange::Bse, Market::Equity);
pub const DOLLAR: Key = Key::new(401, Exchange::Bse, Market::Currency);
pub const PATIENCE: Duration = Duration::from_secs(60);

pub struct Desk {
    pub simulator: Simulator,
    folder: TempDir,
}

impl Desk {
    pub fn new() -> Desk {
        Desk::with(Simulator::builder())
    }

    pub fn with(builder: Builder) -> Desk {
        let desk = Desk { simulator: builder.start().unwrap(), folder: tempfile::tempdir().unwrap() };
        desk.simulator.write_config(desk.folder.path()).unwrap();
        desk.set("timeout_ms", "60000");
        desk
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Gives a key another value, or with "" removes it. A new key goes under `[bow]`.
    pub fn set(&self, key: &str, value: impl Display) {
        let (text, value) = (fs::read_to_string(self.file("bow.toml")).unwrap(), value.to_string());
        let new = if value.is_empty() { String::new() } else { format!("{key} = {value}") };
        let text = match text.lines().find(|line| line.starts_with(&format!("{key} ="))) {
            Some(old) => text.replace(old, &new),
            None => text.replace("[bow]", &format!("[bow]\n{new}")),
        };
        fs::write(self.file("bow.toml"), text).unwrap();
    }

    pub fn config(&self) -> Result<Config, Error> {
        Config::load(self.file("bow.toml"))
    }

    pub fn client(&self) -> Client {
        Client::open(self.config().unwrap()).unwrap()
    }

    pub fn logged_in(&self) -> Client {
        let mut client = self.client();
        client.log_in().unwrap();
        if !client.is_logged_in() {
            client.request_otp().unwrap();
            client.confirm_otp(&Password::new(OTP).unwrap()).unwrap();
        }
        client
    }

    /// Returns once the simulator knows both gateways' connections, which it does not acknowledge.
    pub fn trader(&self) -> Trader {
        let trader = Trader::connect(self.logged_in()).unwrap();
        until(|| self.count("CONNECT") >= 2);
        trader
    }

    pub fn count(&self, operation: &str) -> u64 {
        self.simulator.operations().get(operation).copied().unwrap_or(0)
    }

    /// Points the configuration at a plain HTTP server, where `answer` is given each request as text.
    pub fn script(&self, answer: impl Fn(&str, &mut TcpStream) + Send + 'static) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        self.set("url", format!("\"http://{}/stocks\"", listener.local_addr().unwrap()));
        thread::spawn(move || {
            for stream in listener.incoming() {
                let (mut reader, mut request) = (BufReader::new(stream.unwrap()), String::new());
                while !request.ends_with("\r\n\r\n") && reader.read_line(&mut request).unwrap() > 0 {}
                let length =
                    request.lines().find_map(|line| line.to_lowercase().strip_prefix("content-length: ")?.parse().ok());
                reader.by_ref().take(length.unwrap_or(0)).read_to_string(&mut request).unwrap();
                answer(&request, reader.get_mut());
            }
        });
    }
}

/// Answers a scripted request. A login succeeds without a second factor, and the lists are empty.
pub fn reply(request: &str, stream: &mut TcpStream, otherwise: &str) {
    let body = match request.split(['/', ' ']).nth(3).unwrap() {
        "LoginServlet" => "0||2~77|K-1||||1~~0~N|0~",
        "ListOrder" | "ListTrade" => "0||0|34|0~OEID|Segment~SLN0|SLA0~22|40~1|2~",
        _ => otherwise,
    };
    write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{body}", body.len()).ok();
}

pub fn until(mut is_so: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !is_so() {
        assert!(Instant::now() < deadline, "it never came about");
        thread::sleep(Duration::from_millis(5));
    }
}

pub fn wait_until(trader: &mut Trader, mut is_so: impl FnMut(&Trader, Option<&Event>) -> bool) {
    until(|| {
        let event = trader.wait(Duration::ZERO);
        is_so(trader, event.as_ref())
    });
}

/// A record of `width` fields, of which these positions are not blank.
pub fn record(width: usize, fields: &[(usize, &str)]) -> String {
    let text = |position| fields.iter().rev().find(|(at, _)| *at == position).map_or("", |(_, text)| text);
    (1..=width).map(text).collect::<Vec<_>>().join("|")
}

/// An answer to this `GetMarketByPrice`. It names no market, so there is a row for each that the tests sell in.
pub fn depth_reply(request: &str, [last, close, band]: [&str; 3]) -> String {
    let asked = |name| request.split_once(name).unwrap().1.split('&').next().unwrap();
    let (token, exchange) = (asked("marketbypricetoken="), asked("marketbypricesource="));
    let rows = [Market::Equity, Market::Derivative, Market::Commodity, Market::Currency, Market::Slb, Market::Itp].map(
        |market| {
            let market = market.id().to_string();
            record(75, &[(3, exchange), (4, &market), (5, token), (15, last), (54, close), (68, band)])
        },
    );
    format!("0||6|75|6~Id|Time~SLA0|SLA0~80|80~1|2~{}~", rows.join("~"))
}

pub fn price(text: &str) -> Price {
    text.parse().unwrap()
}

pub fn buy(qty: i64, rupees: i32) -> Order {
    Order::limit(ASTER, Side::Buy, Qty::new(qty), Price::rupees(rupees))
}

#[track_caller]
pub fn confirmed(outcome: Result<Outcome, Error>) -> Booked {
    match outcome {
        Ok(Outcome::Confirmed(order)) => order,
        other => panic!("{other:?}"),
    }
}

#[track_caller]
pub fn fails_with<T, E: Display>(result: Result<T, E>, words: &str) {
    let error = result.err().map(|error| error.to_string());
    assert!(error.as_ref().is_some_and(|error| error.contains(words)), "{error:?} lacks {words:?}");
}

/// Checks that a row, as JSON, has these keys and values.
#[track_caller]
pub fn has(row: &impl AsRef<boltline_bow::Row>, wanted: serde_json::Value) {
    let found = serde_json::to_value(row.as_ref()).unwrap();
    for (key, value) in wanted.as_object().unwrap() {
        assert_eq!(&found[key], value, "{key} of {found}");
    }
}

pub fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 128,
        ..Default::default()
    }
}
