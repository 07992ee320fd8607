//! The checks that a request passes before it may leave, apart from the limits themselves.

use boltline_market::Segment;
use boltline_wire::codes::{ord_type, side, time_in_force};

use super::Session;
use crate::command::{Command, Flags, NO_PRICE, side_of};
use crate::event::Mode;
use crate::event::slot::{Slot, tag};
use crate::ledger::{Phase, Terms};
use crate::record::Entry;
use crate::refusal::{Reason, Refusal};
use crate::risk::{Admitted, Denied, Owner, value_paise};
use crate::rule::Rule;

/// A basis point as MaxPricePercentage, which we read as a percentage with the eight decimals of a price.
pub(super) const BPS: i64 = 1_000_000;

#[inline(always)]
pub(super) fn require(holds: bool, otherwise: impl Into<Refusal>) -> Result<(), Refusal> {
    if holds {
        Ok(())
    } else {
        std::hint::cold_path();
        Err(otherwise.into())
    }
}

impl From<Rule> for Refusal {
    #[inline]
    fn from(rule: Rule) -> Self {
        Self::forbidden(rule)
    }
}

impl Session {
    /// Whether the strategy may add to its risk at all.
    #[inline(always)]
    pub(super) fn check_open(&mut self, strategy: u8) -> Result<(), Refusal> {
        require(self.ports[usize::from(strategy)].mode != Mode::Halted, Reason::Halted)?;
        require(self.ready, Reason::NotReady)?;
        require(self.ledger.out.is_recording(), Reason::Journal)?;
        require(self.ledger.out.is_read(strategy), Reason::Backlog)
    }

    /// Checks a new request's id and profile. Returns whose it is, and which trader sends it.
    #[inline(always)]
    pub(super) fn check_sender(&mut self, strategy: u8, command: &Command) -> Result<(Owner, u32), Refusal> {
        require(command.id != 0, Rule::IdZero)?;
        require(self.ledger.tickets.find((command.id, strategy.into())).is_none(), Reason::DuplicateId)?;
        self.check_profile(strategy, command.profile)
    }

    #[inline(always)]
    pub(super) fn check_profile(&self, strategy: u8, profile: u8) -> Result<(Owner, u32), Refusal> {
        let sender = self.senders.get(usize::from(profile)).ok_or(Rule::UnknownProfile)?;
        require(sender.is_logged_on, Rule::TraderLoggedOut)?;
        Ok((Owner { strategy, client: sender.client }, sender.trader))
    }

    /// Finds the command's instrument.
    pub(super) fn locate(&self, command: &Command) -> Result<Entry, Refusal> {
        let (instruments, segment) = (self.ledger.rules.instruments(), self.settings.segment);
        let listing = instruments.listing(segment, command.instrument).filter(|_| command.may_be_in(segment));
        let (index, listed) = listing.ok_or_else(|| self.not_here(command))?;
        Ok(Entry::new(*command, index, listed, self.outbox.msg_seq_num))
    }

    #[cold]
    fn not_here(&self, command: &Command) -> Refusal {
        let instruments = self.ledger.rules.instruments();
        let has_it = |segment: &Segment| {
            command.may_be_in(*segment) && instruments.index_of(*segment, command.instrument).is_some()
        };
        if Segment::ALL.iter().any(has_it) {
            Rule::NoSessionForSegment.into()
        } else {
            Reason::UnknownInstrument.into()
        }
    }

    /// Whether the exchange would take an order there now.
    #[inline(always)]
    pub(super) fn check_market(&self, owner: Owner, partition: u16, product: i32, is_ioc: bool) -> Result<(), Refusal> {
        let partition = self.ledger.streams.partition(partition);
        require(partition.phase == Phase::Open, Reason::NotReady)?;
        require(!partition.down, Reason::PartitionDown)?;
        if self.ledger.restrictions.any {
            self.ledger.restrictions.check(owner.client, product, is_ioc)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn check_throttle(&mut self, strategy: u8) -> Result<(), Refusal> {
        require(self.throttle.takes_order(strategy) || self.has_room_by_now(strategy), Reason::Throttle)?;
        require(self.outbox.takes_orders() && self.ledger.requests.can_take(self.outbox.msg_seq_num), Reason::Capacity)
    }

    /// Slots are freed on the timer, so some may be overdue. Whatever is already waiting has the first claim to them.
    #[cold]
    fn has_room_by_now(&mut self, strategy: u8) -> bool {
        if self.ledger.cancels_due.is_empty() && !self.sweeps.is_waiting() && !self.admin_requests.is_waiting() {
            self.throttle.expire(self.ledger.out.now_ns);
        }
        self.throttle.takes_order(strategy)
    }

    /// Checks an order, a replace, a leg or a side of a quote against the manual, the per-order limits and the state of its
    /// market, and writes it at a place of the draft.
    #[inline(always)]
    pub(super) fn check_terms(
        &mut self,
        owner: Owner,
        command: &Command,
        place: u8,
        is_ioc: bool,
    ) -> Result<(), Refusal> {
        // Copied before any field is read, so that it is copied whole.
        self.draft.entry_mut(place).command = *command;
        let (rules, segment) = (&self.ledger.rules, self.settings.segment);
        let Some(listing) =
            rules.instruments().listing(segment, command.instrument).filter(|_| command.may_be_in(segment))
        else {
            return Err(self.not_here(command));
        };
        let passed = if self.is_plain(command) {
            rules.pass(owner, listing.0, side_of(command.side), command.qty, command.price)
        } else {
            None
        };
        let value = match passed {
            Some(value) => value,
            None => self.check_in_full(owner, command, listing.0)?,
        };
        self.draft.write(place, command, listing, value);
        self.check_market(owner, listing.1.partition, listing.1.product, is_ioc)
    }

    /// Whether it is a limit order that the manual allows, and that shows all of itself.
    #[inline(always)]
    fn is_plain(&self, command: &Command) -> bool {
        let flags = command.flags;
        Terms::of(command, 0).is_plain_limit()
            && command.max_show == 0
            && matches!(command.side, side::BUY | side::SELL)
            && (!flags.has(Flags::LONG)
                || (self.link.lf || !flags.has(Flags::ON_LF_ONLY))
                    && (command.tif != time_in_force::IOC || !flags.has(Flags::BOOK_OR_CANCEL)))
    }

    /// For an order of a rarer type, or one that is to be refused. Returns the price at which it counts, and its value.
    #[cold]
    #[inline(never)]
    fn check_in_full(&self, owner: Owner, command: &Command, index: u32) -> Result<(i64, i64), Refusal> {
        let rules = &self.ledger.rules;
        let valued_at =
            self.check_and_value(owner, &Entry::new(*command, index, rules.instruments().terms(index), 0))?;
        Ok((valued_at, value_paise(valued_at, command.qty, rules.multiplier(index))))
    }

    /// Returns the price at which the order counts.
    fn check_and_value(&self, owner: Owner, entry: &Entry) -> Result<i64, Refusal> {
        let (rules, command, index) = (&self.ledger.rules, &entry.command, entry.index);
        self.check_combination(command, entry.complex != 0)?;
        let side = side_of(command.side);
        if entry.complex == 0 && command.max_show == 0 && Terms::of(command, 0).is_plain_limit() {
            return rules.check_limit_order(owner, index, side, command.qty, command.price);
        }
        rules.check_qty(owner, index, command.qty)?;
        let listed = rules.instruments().terms(index);
        require((0..=command.qty).contains(&command.max_show) && listed.whole_lots(command.max_show), Rule::MaxShow)?;
        let stop = Some(command.stop).filter(|&stop| stop != NO_PRICE);
        if let Some(stop) = stop {
            require(listed.on_tick(stop), Reason::Tick)?;
            require((listed.band_low..=listed.band_high).contains(&stop), Reason::PriceBand)?;
        }
        let mut valued_at = 0;
        if command.price != NO_PRICE {
            rules.check_price(owner, index, command.price)?;
            valued_at = command.price;
        }
        if command.price == NO_PRICE || command.ord_type == ord_type::LIMIT && stop.is_some() {
            valued_at = valued_at.max(rules.worst_price(index, stop, i64::from(command.protection_bps) * BPS)?);
        }
        // A spread's own price says nothing of what is at stake, so a complex order is valued by its legs.
        let mut legs = 0_i64;
        for &(leg, _, ratio) in rules.instruments().leg_indexes(index) {
            let reference = rules.reference(leg).ok_or(Reason::NoPrice)?;
            rules.check_qty(owner, leg, i32::try_from(i64::from(command.qty) * i64::from(ratio)).unwrap_or(-1))?;
            legs = legs.saturating_add(reference.saturating_abs().saturating_mul(ratio.into()));
        }
        let valued_at = rules.valued_at(index, side, legs.max(valued_at.saturating_abs()));
        rules.check_value(owner, index, command.qty, valued_at).map(|()| valued_at)
    }

    /// The combinations that manual 4.5 allows.
    fn check_combination(&self, command: &Command, is_complex: bool) -> Result<(), Refusal> {
        let (flags, is_plain) = (command.flags, Terms::of(command, 0).is_plain_limit());
        require((side::BUY..=side::EARLY_RETURN).contains(&command.side), Rule::LendingSide)?;
        require(self.link.lf || !flags.has(Flags::PERSISTENT), Rule::PersistentOnHf)?;
        require(self.link.lf || !flags.has(Flags::STANDARD), Rule::StandardOnHf)?;
        let (needs_price, needs_trigger) = match command.ord_type {
            ord_type::LIMIT | ord_type::BLOCK_DEAL => (true, false),
            ord_type::STOP_LIMIT => (true, true),
            ord_type::STOP_MARKET => (false, true),
            ord_type::MARKET => (false, false),
            _ => return Err(Rule::Malformed.into()),
        };
        require(!needs_price || command.price != NO_PRICE, Rule::NoPrice)?;
        require(!needs_trigger || command.stop != NO_PRICE, Rule::NoTrigger)?;
        require(needs_price || (1..=10_000).contains(&command.protection_bps), Rule::Protection)?;
        require(
            !flags.has(Flags::BOOK_OR_CANCEL) || is_plain && command.tif != time_in_force::IOC,
            Rule::BookOrCancel,
        )?;
        let shows_all = command.max_show == 0 || command.max_show == command.qty;
        require(command.ord_type != ord_type::BLOCK_DEAL || shows_all, Rule::BlockDeal)?;
        require(
            !is_complex || is_plain && command.side <= side::SELL && !flags.has(Flags::BOOK_OR_CANCEL),
            Rule::Complex,
        )
    }

    /// Takes the order or the part at a place of the draft through the conduct limits. They come last, because what they
    /// count cannot be taken back.
    #[inline(never)]
    pub(super) fn admit(&mut self, owner: Owner, place: u8, is_new: bool) -> Result<(), Refusal> {
        let verdict = self.ledger.rules.counters(owner).admit(self.draft.message(place, is_new), self.now());
        self.obey_conduct(owner, place, verdict)
    }

    /// Gives the warning, or makes the halt, that the conduct limits call for.
    #[inline(always)]
    pub(super) fn obey_conduct(
        &mut self,
        owner: Owner,
        place: u8,
        verdict: Result<Admitted, Denied>,
    ) -> Result<(), Refusal> {
        match verdict {
            Ok(Admitted { chargeable, warning }) => {
                self.draft.entry_mut(place).chargeable = chargeable.into();
                if let Some(warning) = warning {
                    std::hint::cold_path();
                    let event = Slot::new(tag::WARNING, self.draft.entry(0).command.id);
                    self.ledger.out.tell(owner.strategy, event.with_refusal(warning));
                }
                Ok(())
            }
            Err(Denied { refusal, trip }) => {
                std::hint::cold_path();
                trip.into_iter().for_each(|trip| self.shared.trip(trip));
                Err(refusal)
            }
        }
    }
}
