//! Checks an event's struct and text against its JSON, which the engine writes by other code.

use serde_json::Value;

use crate::constants::CONSTANTS;

fn constant(prefix: &str, word: &Value) -> i64 {
    word.as_str().map_or(0, |word| CONSTANTS[format!("{prefix}_{}", word.to_uppercase()).as_str()])
}

/// A number, a truth value or a decimal in quotes, with its point moved right.
fn scaled(value: &Value, decimals: usize) -> Option<i64> {
    let text = value.as_str().map(|text| text.split_once('.').unwrap_or((text, "")));
    let parsed = text.map(|(whole, fraction)| format!("{whole}{fraction:0<decimals$}").parse::<i128>().unwrap() as i64);
    parsed.or(value.as_i64()).or(value.as_bool().map(i64::from))
}

/// `fields` is `name=number` for each field of the struct. Returns the event's name.
pub fn check(json: &str, text: &str, fields: &str) -> String {
    let event: Value = serde_json::from_str(json).unwrap();
    let kind = event["event"].as_str().unwrap();
    let refusal = if kind == "mode" { &event["cause"] } else { &event };
    let reasons = match kind {
        "down" => "down_reason",
        "cancelled" | "quote_cancelled" => "cancel_reason",
        "disarmed" => "disarm_reason",
        _ => "reason",
    };
    let session = event["session"].as_str().unwrap()[1..].parse().unwrap();
    let is_broadcast = (CONSTANTS["EVENT_KIND_TRADE"]..=CONSTANTS["EVENT_KIND_DEBT_QUOTE"])
        .contains(&constant("EVENT_KIND", &event["event"]));
    let (unit, decimals) = match (&refusal["limit"], refusal["reason"].as_str()) {
        (Value::Null, _) => ("", 0),
        (Value::String(_), Some("tick" | "collar" | "price_band")) => ("PRICE", 8),
        (Value::String(_), _) => ("AMOUNT", 2),
        (_, Some("qty" | "max_order_qty")) => ("QTY", 0),
        _ => ("COUNT", 0),
    };
    for (name, actual) in fields.split_whitespace().map(|field| field.split_once('=').unwrap()) {
        let value = &event[name];
        let expected = match name {
            "kind" => constant("EVENT_KIND", &event["event"]),
            "session" => session,
            // The first session is for equity, and the second for its derivatives.
            "segment" if !is_broadcast && !event["instrument"].is_null() => session,
            "side" if kind == "market_trade" => constant("SIDE", &event["aggressor"]),
            "side" => value.as_i64().unwrap_or_else(|| constant("SIDE", value)),
            "price" => scaled(value, 8).unwrap_or(i64::MIN),
            "code" => scaled(value, 0).unwrap_or(-1),
            "limit" | "would_be" => scaled(&refusal[name], decimals).unwrap_or(0),
            "unit" if !unit.is_empty() => constant("UNIT", &unit.into()),
            _ if name == reasons => constant(&name.to_uppercase(), &refusal["reason"]),
            "reason" => 0,
            "scope" => constant("SCOPE", &refusal[name]),
            "cause" => constant("CORRECTION_CAUSE", value),
            "cmd" | "mode" | "alarm" => constant(&name.to_uppercase(), value),
            _ => scaled(value, 0).unwrap_or(0),
        };
        assert_eq!(actual.parse(), Ok(expected), "{name} of {json}");
    }
    let parts: Vec<_> = [&event["headline"], &refusal["text"]].into_iter().filter_map(Value::as_str).collect();
    assert_eq!(text, parts.join(": "), "the text of {json}");
    kind.to_owned()
}
