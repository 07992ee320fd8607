//! The words in which people write a side or an action.

use super::vocabulary::is_among;
use crate::Side;

const BUYS: &str = "buy bought long purchase purchased";
const SELLS: &str = "sell sold short sale";
/// These add nothing to a side, as in `Net short`.
const BESIDE_A_SIDE: &str = "net open position order side to";
pub(super) const CHANGES: &str = "delete deleted deletion cancel cancelled canceled cancellation withdraw withdrawn \
                                  withdrew remove removed modify modified modification amend amended";
pub(super) const OMISSIONS: &str = "skip ignore omit exclude excluded void";
/// These stop a bid or an offer. Of a position they say nothing.
pub(super) const HOLDS: &str = "hold onhold withheld withhold reject rejected revoked declined";
pub(super) const SENDINGS: &str = "upload send submit include load";
/// After a "not", these rule a row out as [`SENDINGS`] do.
const OTHER_SENDINGS: &str = "uploaded sent submitted included loaded enter place process use bid offer approved \
                              confirmed";

/// The side that a cell gives.
pub fn side_of(text: &str) -> Option<Side> {
    let buy = is_among("b l p", text).then_some(Side::Buy);
    buy.or(is_among("s sales", text).then_some(Side::Sell)).or_else(|| side_in_words(text))
}

/// The side that a cell spells out, and so cannot be a code for something else.
pub(super) fn side_in_words(text: &str) -> Option<Side> {
    let telling = || words(text).filter(|word| !is_among(BESIDE_A_SIDE, word));
    let are_all = |list| telling().next().is_some() && telling().all(|word| is_among(list, word));
    are_all(BUYS).then_some(Side::Buy).or(are_all(SELLS).then_some(Side::Sell))
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty())
}

pub(super) fn has_word(list: &str, text: &str) -> bool {
    words(text).any(|word| is_among(list, word))
}

/// Such as `Do not upload` or `Not to be sent`, but not `Not yet sent`.
pub(super) fn forbids_sending(text: &str) -> bool {
    let mut from_the_not = words(text).skip_while(|word| !is_among("not don dont never", word));
    from_the_not.any(|word| is_among(SENDINGS, word) || is_among(OTHER_SENDINGS, word)) && !has_word("yet", text)
}

pub(super) fn is_no(text: &str) -> bool {
    is_among("n no false 0", text)
}

/// Whether a cell says that its column does not apply to this row.
pub(super) fn is_nothing(text: &str) -> bool {
    text.is_empty() || is_among("- -- 0 na n/a n.a. nil none flat square squared closed", text)
}
