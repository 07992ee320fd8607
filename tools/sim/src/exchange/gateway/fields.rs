//! What can be said of a request from its layout alone: its length, and each field's presence and value.

use boltline_wire::msg::{
    CancelOrderComplex, CancelOrderSingle, NewOrderComplex, NewOrderMultiLeg, ReplaceOrderComplex,
};
use boltline_wire::{Field, Kind, Layout, Presence};

use super::{Handled, Refusal};
use crate::exchange::codes::reject;

pub(super) fn check(layout: &Layout, message: &[u8]) -> Handled {
    let wrong_length = |expected| {
        let text = format!("BodyLen is {}, but this {} has {expected} bytes", message.len(), layout.name);
        Err(Refusal::breach(reject::VALUE_IS_INCORRECT, text))
    };
    let Some((fixed, mut rest)) = message.split_at_checked(layout.size) else { return wrong_length(layout.size) };
    check_fields(layout.id, layout.fields, fixed)?;
    for group in layout.groups {
        let count = unsigned(&fixed[group.counter.offset..][..group.counter.len]) as usize;
        let entries = rest.split_off(..count * group.size).filter(|_| (group.min..=group.max).contains(&count));
        let Some(entries) = entries else {
            return Err(Refusal::breach(
                reject::INCORRECT_NUM_IN_GROUP_COUNT,
                format!("{} cannot have {count} entries", group.name),
            ));
        };
        entries.chunks(group.size).try_for_each(|entry| check_fields(layout.id, group.fields, entry))?;
    }
    if rest.is_empty() { Ok(()) } else { wrong_length(message.len() - rest.len()) }
}

fn check_fields(template: u16, fields: &[Field], bytes: &[u8]) -> Handled {
    for field in fields.iter().filter(|field| field.kind != Kind::Pad) {
        let (name, value) = (field.name, &bytes[field.range()]);
        let (code, fault) = match (is_no_value(field.kind, value), field.presence) {
            // Reject 104 can leave a participant with no ActivityTime to echo (6.12). The market judges that.
            (true, _)
                if name == "ActivityTime" && matches!(template, CancelOrderSingle::ID | CancelOrderComplex::ID) =>
            {
                continue;
            }
            (true, Presence::Required) => (reject::REQUIRED_TAG_MISSING, "is required"),
            (false, Presence::Unused) => (reject::VALUE_IS_INCORRECT, "is unused, and must have no value"),
            (false, _) if !is_allowed(template, name, value) => (reject::VALUE_IS_INCORRECT, "cannot have this value"),
            _ => continue,
        };
        return Err(Refusal::breach(code, format!("{name} {fault}")));
    }
    Ok(())
}

/// Manual 7.2.
fn is_no_value(kind: Kind, value: &[u8]) -> bool {
    match kind {
        Kind::Unsigned | Kind::Timestamp | Kind::Date | Kind::Counter => value.iter().all(|&byte| byte == 0xff),
        Kind::Signed | Kind::Price | Kind::Qty => unsigned(value) == 1 << (8 * value.len() - 1),
        Kind::Char | Kind::Text | Kind::Secret => value[0] == 0,
        Kind::Data | Kind::Pad => value.iter().all(|&byte| byte == 0),
    }
}

fn unsigned(little_endian: &[u8]) -> u64 {
    little_endian.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn is_allowed(template: u16, name: &str, value: &[u8]) -> bool {
    let complex = matches!(template, NewOrderComplex::ID | ReplaceOrderComplex::ID);
    let characters = |allowed: fn(u8) -> bool| value.iter().take_while(|&&byte| byte != 0).all(|&byte| allowed(byte));
    let choices: &[u8] = match name {
        "AccountType" => &[20, 30],
        "AllOrNoneFlag" | "OrderRoutingIndicator" => b"YN",
        "ApplSeqIndicator" | "STPCFlag" => &[0, 1],
        "ApplUsageOrders" | "ApplUsageQuotes" => b"AMBN",
        "ExecInst" if complex => &[1, 2],
        "ExecInst" => &[1, 2, 5, 6],
        "OrdType" if complex => &[2],
        "OrdType" if template == NewOrderMultiLeg::ID => &[2, 5],
        "OrdType" => &[2, 3, 4, 5, 6],
        "PositionEffect" => b"C",
        "PriceValidityCheckType" => &[0],
        "QuoteSizeType" => &[1, 2],
        "RefApplID" => match template {
            boltline_wire::msg::Subscribe::ID => &[0, 1, 2, 3, 5],
            boltline_wire::msg::Retransmit::ID => &[0, 1, 2, 6, 8],
            _ => &[4, 5],
        },
        "Side" if complex => &[1, 2],
        "Side" => &[1, 2, 3, 4],
        "TimeInForce" => &[0, 3, 7],
        "TradingCapacity" => &[1],
        "Account" => return value == b"A1",
        "AlgoID" => return characters(|c| matches!(c, b'A'..=b'Z' | b'0'..=b'9')),
        "ClientCode" => return characters(|c| matches!(c, b'A'..=b'Z' | b'-'..=b'9' | b'*' | b'\\')),
        "FreeText3" => return characters(|c| matches!(c, b' ' | b'"'..=b'{' | b'}' | b'~')),
        "SenderLocationID" => return unsigned(value).checked_ilog10() == Some(15),
        _ => return true,
    };
    choices.contains(&value[0])
}
