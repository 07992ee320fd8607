//! The eleven messages that the gateways send.

use boltline_base::Error;

use crate::records::{
    Alert, Depth, IndexEvent, MarketNotice, News, OrderEvent, OrderText, PositionEvent, Touchline, TradeEvent,
    TradeText,
};
use crate::row::{Record, Row};

/// One line from a gateway.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Message {
    /// 75: something happened to an order.
    Order(OrderEvent),
    /// 76: a trade, or a stop that was triggered.
    Trade(TradeEvent),
    /// 57: a sentence about an order.
    OrderText(OrderText),
    /// 57: a sentence about a trade.
    TradeText(TradeText),
    /// 61: the best bid and ask, and the day so far.
    Touchline(Touchline),
    /// 60: the best five.
    Depth(Depth),
    /// 69: an index.
    Index(IndexEvent),
    /// 59: news from an exchange.
    News(News),
    /// 71: a market opened or closed.
    Market(MarketNotice),
    /// 63: an alert for this user.
    Alert(Alert),
    /// 82: a position on one exchange.
    Position(PositionEvent),
    /// 92: a position across exchanges.
    ConsolidatedPosition(PositionEvent),
}

impl Message {
    /// Reads a line without its line break. A type that the specification does not have gives `None`.
    pub fn parse(line: &str) -> Result<Option<Message>, Error> {
        fn read<R: Record>(line: &str, variant: fn(R) -> Message) -> Result<Message, String> {
            Row::parse(R::LAYOUT, line, '|').map(R::wrap).map(variant)
        }
        let mut fields = line.split('|').map(str::trim);
        let message_type = fields.next().unwrap_or_default();
        let message = match message_type {
            "75" => read(line, Message::Order),
            "76" => read(line, Message::Trade),
            "57" if fields.nth(3) == Some("T") => read(line, Message::TradeText),
            "57" => read(line, Message::OrderText),
            "61" => read(line, Message::Touchline),
            "60" => read(line, Message::Depth),
            "69" => read(line, Message::Index),
            "59" => read(line, Message::News),
            "71" => read(line, Message::Market),
            "63" => read(line, Message::Alert),
            "82" => read(line, Message::Position),
            "92" => read(line, Message::ConsolidatedPosition),
            _ if message_type.parse::<u32>().is_ok() => return Ok(None),
            _ => return Err(Error::runtime("a line does not start with a message type")),
        };
        message.map(Some).map_err(|why| Error::runtime(format_args!("message {message_type}: {why}")))
    }

    /// A word for its kind, such as `touchline`. It is the `event` that `boltline bow watch --json` prints.
    pub fn name(&self) -> &'static str {
        self.parts().0
    }

    /// Its fields.
    pub fn row(&self) -> &Row {
        self.parts().1
    }

    fn parts(&self) -> (&'static str, &Row) {
        match self {
            Message::Order(message) => ("order", &message.0),
            Message::Trade(message) => ("trade", &message.0),
            Message::OrderText(message) => ("order_text", &message.0),
            Message::TradeText(message) => ("trade_text", &message.0),
            Message::Touchline(message) => ("touchline", &message.0),
            Message::Depth(message) => ("depth", &message.0),
            Message::Index(message) => ("index", &message.0),
            Message::News(message) => ("news", &message.0),
            Message::Market(message) => ("market", &message.0),
            Message::Alert(message) => ("alert", &message.0),
            Message::Position(message) => ("position", &message.0),
            Message::ConsolidatedPosition(message) => ("consolidated_position", &message.0),
        }
    }
}
