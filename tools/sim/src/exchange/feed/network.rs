//! Cuts messages into datagrams, numbers them, and carries them over two lines that can be faulty.

use std::collections::{BTreeMap, VecDeque};
use std::mem;

use boltline_feed::eobi::msg::PacketHeader;
use boltline_feed::eobi::{self, MAX_DATAGRAM_LEN};

use crate::exchange::market::PartitionKey;
use crate::exchange::push_bounded;
use crate::exchange::random::Random;
use crate::{Datagram, FeedChannel, FeedLine, FeedLines};

/// The room for messages in a datagram.
pub(super) const MAX_PAYLOAD_LEN: usize = MAX_DATAGRAM_LEN - size_of::<PacketHeader>();
/// Past this many datagrams that nobody has taken, the oldest are lost.
const MAX_UNDRAINED: usize = 65_536;

pub(in crate::exchange) struct Network {
    channels: BTreeMap<(PartitionKey, FeedChannel), Channel>,
    undrained: VecDeque<Datagram>,
    /// Apart from the exchange's own, so that loss changes no trading.
    random: Random,
    loss_per_mille: [u16; 2],
    has_one_line: bool,
    /// The memory of a datagram that has been read, for the next.
    pub spare: Vec<u8>,
    pub silent: bool,
}

/// One channel of one partition. Its two lines carry the same numbers.
#[derive(Default)]
struct Channel {
    appl_seq_num: u32,
    was_reset: bool,
    lines: [LineFaults; 2],
}

/// What is to befall a line's next datagrams.
#[derive(Default)]
pub(in crate::exchange) struct LineFaults {
    pub to_drop: u32,
    pub to_repeat: u32,
    /// How many datagrams are still to overtake the delayed one, which is the next if none is delayed yet.
    pub to_overtake: u32,
    delayed: Option<Datagram>,
}

impl LineFaults {
    #[inline]
    fn carry(&mut self, datagram: Datagram, mut arrive: impl FnMut(Datagram)) {
        let count_down = |left: &mut u32| mem::replace(left, left.saturating_sub(1)) > 0;
        if count_down(&mut self.to_drop) {
            return;
        }
        if self.to_overtake > 0 && self.delayed.is_none() {
            self.delayed = Some(datagram);
            return;
        }
        if count_down(&mut self.to_repeat) {
            arrive(datagram.clone());
        }
        arrive(datagram);
        count_down(&mut self.to_overtake);
        if let Some(delayed) = self.delayed.take_if(|_| self.to_overtake == 0) {
            arrive(delayed);
        }
    }
}

/// The length of as many whole messages as fit in a datagram.
fn fitting_len(messages: &[u8]) -> usize {
    if messages.len() <= MAX_PAYLOAD_LEN {
        return messages.len();
    }
    let mut len = 0;
    while let Some(body_len) = messages[len..].first_chunk().map(|bytes| usize::from(u16::from_le_bytes(*bytes))) {
        if len > 0 && len + body_len > MAX_PAYLOAD_LEN {
            break;
        }
        len += body_len;
    }
    len
}

impl Network {
    pub(super) fn new(partitions: impl Iterator<Item = PartitionKey>, has_one_line: bool, seed: u64) -> Self {
        let keys = partitions.flat_map(|key| [(key, FeedChannel::Incremental), (key, FeedChannel::Snapshot)]);
        Self {
            channels: keys.map(|key| (key, Channel::default())).collect(),
            undrained: VecDeque::new(),
            random: Random::new(!seed),
            loss_per_mille: [0; 2],
            has_one_line,
            spare: Vec::new(),
            silent: false,
        }
    }

    /// Sends messages of one product that belong together. Only their last datagram has CompletionIndicator 1.
    pub(super) fn send(&mut self, key: PartitionKey, kind: FeedChannel, product: i32, messages: &[u8], now_ns: u64) {
        let channel = self.channels.entry((key, kind)).or_default();
        let lines = if key.number.is_multiple_of(2) { [FeedLine::A, FeedLine::B] } else { [FeedLine::B, FeedLine::A] };
        let mut rest = messages;
        while !rest.is_empty() {
            let payload;
            (payload, rest) = rest.split_at(fitting_len(rest));
            channel.appl_seq_num = channel.appl_seq_num.wrapping_add(1);
            let header = PacketHeader {
                appl_seq_num: channel.appl_seq_num.into(),
                market_segment_id: product.into(),
                partition_id: u8::try_from(key.number).ok().into(),
                completion_indicator: u8::from(rest.is_empty()).into(),
                appl_seq_reset_indicator: u8::from(mem::take(&mut channel.was_reset)).into(),
                transact_time: now_ns.into(),
                ..PacketHeader::EMPTY
            };
            for line in lines.into_iter().filter(|&line| line == FeedLine::A || !self.has_one_line) {
                let loss = u64::from(self.loss_per_mille[line as usize]);
                if self.silent || (loss > 0 && self.random.below(1_000) < loss) {
                    continue;
                }
                let mut bytes = mem::take(&mut self.spare);
                bytes.clear();
                bytes.reserve(size_of::<PacketHeader>() + payload.len());
                eobi::write(&mut bytes, &header);
                bytes.extend_from_slice(payload);
                let datagram = Datagram { segment: key.segment, partition: key.number, channel: kind, line, bytes };
                channel.lines[line as usize].carry(datagram, |it| push_bounded(&mut self.undrained, it, MAX_UNDRAINED));
            }
        }
    }

    #[inline]
    pub(super) fn poll(&mut self) -> Option<Datagram> {
        self.undrained.pop_front()
    }

    /// Another publisher takes over, and numbers its datagrams from 1. A datagram that was delayed is lost.
    pub(super) fn renumber(&mut self) {
        for channel in self.channels.values_mut() {
            (channel.appl_seq_num, channel.was_reset) = (0, true);
            for line in channel.lines.iter_mut().filter(|line| line.delayed.is_some()) {
                (line.delayed, line.to_overtake) = (None, 0);
            }
        }
    }

    /// Plans a fault on these lines of every partition.
    pub fn plan(&mut self, lines: FeedLines, kind: FeedChannel, plan: impl Fn(&mut LineFaults)) {
        for (_, channel) in self.channels.iter_mut().filter(|((_, other), _)| *other == kind) {
            lines.each().iter().for_each(|&line| plan(&mut channel.lines[line as usize]));
        }
    }

    pub fn set_loss(&mut self, lines: FeedLines, per_mille: u16) {
        lines.each().iter().for_each(|&line| self.loss_per_mille[line as usize] = per_mille);
    }
}
