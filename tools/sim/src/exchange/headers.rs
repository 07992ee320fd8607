//! Fills in the headers that whole families of messages share. One template stands for each family.

use std::mem::offset_of;

use boltline_wire::msg::{
    BookOrderExecution as Notification, GapFill, NewOrderResponseStandard as Recoverable,
    OrderMassCancellationNotification, OrderMassCancellationNotificationV24, QuoteMassCancellationNotification,
    Reject as EngineResponse, SessionLogoutResponse as SessionResponse, TradeNotification as Broadcast,
};
use boltline_wire::{Data, Interface, Message, layout, template_id};

use super::codes::appl;
use super::gap_fills::is_gap_fill;

/// A message that has no groups and no text.
pub(super) fn encode<M: Message>(message: &M) -> Vec<u8> {
    message.as_bytes().to_vec()
}

/// A message and its one group.
pub(super) fn encode_group<M, G>(message: &M, entries: impl IntoIterator<Item = G>) -> Vec<u8>
where
    M: Message + boltline_wire::Has<G>,
    G: boltline_wire::Entry,
{
    let mut bytes = Vec::new();
    boltline_wire::write(&mut bytes, message).entries(entries).finish();
    bytes
}

/// A message and its VarText, cut to what the field holds.
pub(super) fn encode_text<M: Message>(message: &M, text: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    boltline_wire::write(&mut bytes, message).text(&text.as_bytes()[..text.len().min(2_000)]).finish();
    bytes
}

/// The bytes of a field, if the message's template has one of this name.
pub(super) fn field<'a>(interface: Interface, message: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let field = layout(interface, template_id(message))?.fields.iter().find(|field| field.name == name)?;
    message.get(field.range())
}

fn put<const N: usize>(message: &mut [u8], offset: usize, value: [u8; N]) {
    message[offset..offset + N].copy_from_slice(&value);
}

pub(super) fn appl_msg_id(id: u64) -> Data<16> {
    Data::new(u128::from(id).to_be_bytes())
}

pub(super) fn session_response(message: &mut [u8], msg_seq_num: u32, arrived_ns: u64, now_ns: u64) {
    put(message, offset_of!(SessionResponse, request_time), arrived_ns.to_le_bytes());
    put(message, offset_of!(SessionResponse, sending_time), now_ns.to_le_bytes());
    put(message, offset_of!(SessionResponse, msg_seq_num), msg_seq_num.to_le_bytes());
}

pub(super) fn engine_response(message: &mut [u8], msg_seq_num: u32, arrived_ns: u64, now_ns: u64) {
    put(message, offset_of!(EngineResponse, request_time), arrived_ns.to_le_bytes());
    for offset in (offset_of!(EngineResponse, request_out)..=offset_of!(EngineResponse, sending_time)).step_by(8) {
        put(message, offset, now_ns.to_le_bytes());
    }
    put(message, offset_of!(EngineResponse, msg_seq_num), msg_seq_num.to_le_bytes());
}

/// The part of a response's header that places it in the session's data.
pub(super) fn recoverable(message: &mut [u8], partition: u16, id: Option<u64>) {
    put(message, offset_of!(Recoverable, partition_id), partition.to_le_bytes());
    put(message, offset_of!(Recoverable, appl_id), [appl::SESSION_DATA]);
    put(message, offset_of!(Recoverable, appl_msg_id), *appl_msg_id(id.unwrap_or(0)).raw());
}

pub(super) fn notification(message: &mut [u8], appl_id: u8, partition: u16, id: u64, now_ns: u64) {
    put(message, offset_of!(Notification, trd_reg_ts_time_out), now_ns.to_le_bytes());
    put(message, offset_of!(Notification, sending_time), now_ns.to_le_bytes());
    put(message, offset_of!(Notification, partition_id), partition.to_le_bytes());
    put(message, offset_of!(Notification, appl_msg_id), *appl_msg_id(id).raw());
    put(message, offset_of!(Notification, appl_id), [appl_id]);
    put(message, offset_of!(Notification, appl_resend_flag), [0]);
}

pub(super) fn notification_subscription(message: &mut [u8], subscription: u32) {
    put(message, offset_of!(Notification, appl_sub_id), subscription.to_le_bytes());
}

pub(super) fn notification_resent(message: &mut [u8]) {
    put(message, offset_of!(Notification, trd_reg_ts_time_out), u64::MAX.to_le_bytes());
    put(message, offset_of!(Notification, appl_resend_flag), [1]);
}

pub(super) fn broadcast(message: &mut [u8], appl_id: u8, partition: u16, seq: u64, now_ns: u64) {
    put(message, offset_of!(Broadcast, sending_time), now_ns.to_le_bytes());
    put(message, offset_of!(Broadcast, appl_seq_num), seq.to_le_bytes());
    put(message, offset_of!(Broadcast, partition_id), partition.to_le_bytes());
    put(message, offset_of!(Broadcast, appl_resend_flag), [0]);
    put(message, offset_of!(Broadcast, appl_id), [appl_id]);
    put(message, offset_of!(Broadcast, last_fragment), [1]);
}

pub(super) fn broadcast_subscription(message: &mut [u8], subscription: u32) {
    let offset =
        if is_gap_fill(message) { offset_of!(GapFill, ref_appl_sub_id) } else { offset_of!(Broadcast, appl_sub_id) };
    put(message, offset, subscription.to_le_bytes());
}

pub(super) fn broadcast_resent(message: &mut [u8]) {
    put(message, offset_of!(Broadcast, appl_resend_flag), [1]);
}

/// Messages are made and kept as in interface 2.4. In 2.3, two of them lack the same run of fields.
pub(super) fn append_as_2_3(out: &mut Vec<u8>, message: &[u8]) {
    const KEPT: usize = offset_of!(OrderMassCancellationNotification, no_not_affected_orders);
    const RESUMES: usize = offset_of!(OrderMassCancellationNotificationV24, no_not_affected_orders);
    if !matches!(template_id(message), OrderMassCancellationNotification::ID | QuoteMassCancellationNotification::ID) {
        return out.extend_from_slice(message);
    }
    let body_len = (message.len() - (RESUMES - KEPT)) as u32;
    out.extend_from_slice(&body_len.to_le_bytes());
    out.extend_from_slice(&message[size_of::<u32>()..KEPT]);
    out.extend_from_slice(&message[RESUMES..]);
}

/// Cuts a list into pieces of at most `size`, each with whether it is the last. An empty list is one piece.
pub(super) fn fragments<T>(entries: &[T], size: usize) -> impl Iterator<Item = (&[T], bool)> {
    let count = entries.len().div_ceil(size).max(1);
    (1..=count).map(move |number| (&entries[(number - 1) * size..entries.len().min(number * size)], number == count))
}
