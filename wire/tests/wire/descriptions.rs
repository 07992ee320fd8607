//! What holds for every layout and every list of codes.

use std::collections::HashSet;

use boltline_wire::codes::{exec_restatement_reason, increment_decrement_status, ord_status, time_in_force};
use boltline_wire::msg::{ExtendedOrderInformation, FillsGrp, OrderMassCancellationRequestV24};
use boltline_wire::{Counter, Field, Has, Interface, Kind, Layout, MAX_MESSAGE_LEN, Message, Sender, layout, layouts};

use crate::every_layout;

/// Each fixed part and each group entry, with its name and size.
fn every_record() -> impl Iterator<Item = (&'static str, usize, &'static [Field])> {
    every_layout().flat_map(|(_, layout)| {
        let entries = layout.groups.iter().map(|group| (group.name, group.size, group.fields));
        entries.chain([(layout.name, layout.size, layout.fields)])
    })
}

fn longest_len(layout: &Layout) -> usize {
    let groups: usize = layout.groups.iter().map(|group| group.max * group.size).sum();
    layout.size + groups + layout.var_text.map_or(0, |text| text.max)
}

#[test]
fn interface_2_3_has_the_manuals_76_templates() {
    let sent_by = |sender| layouts(Interface::V2_3).filter(|layout| layout.sender == sender).count();
    assert_eq!((sent_by(Sender::Participant), sent_by(Sender::Gateway)), (26, 50));
}

#[test]
fn interface_2_4_drops_one_template_adds_three_and_resizes_four() {
    let size = |interface, id| layout(interface, id).map(|layout| layout.size);
    let changes: Vec<_> = (0..=u16::MAX)
        .map(|id| (id, size(Interface::V2_3, id), size(Interface::V2_4, id)))
        .filter(|(_, before, after)| before != after)
        .collect();
    let expected = [
        (10021, Some(56), None),
        (10022, None, Some(104)),
        (10053, None, Some(40)),
        (10054, None, Some(40)),
        (10120, Some(48), Some(64)),
        (10122, Some(96), Some(128)),
        (10408, Some(40), Some(56)),
        (10410, Some(96), Some(128)),
    ];
    assert_eq!(changes, expected);
}

#[test]
fn a_changed_template_keeps_the_manuals_name() {
    assert_eq!(OrderMassCancellationRequestV24::TEMPLATE.name, "OrderMassCancellationRequest");
}

#[test]
fn fields_fill_their_record_without_gaps_to_a_multiple_of_8() {
    for (name, size, fields) in every_record() {
        let mut end = 0;
        for field in fields {
            assert_eq!(field.offset, end, "{name} {}", field.name);
            end += field.len;
        }
        assert_eq!((end, size % 8), (size, 0), "{name}");
    }
}

#[test]
fn numbers_are_naturally_aligned() {
    for (name, _, fields) in every_record() {
        for field in
            fields.iter().filter(|field| !matches!(field.kind, Kind::Text | Kind::Data | Kind::Secret | Kind::Pad))
        {
            assert_eq!(field.offset % field.len, 0, "{name} {}", field.name);
        }
    }
}

#[test]
fn names_are_unique_within_a_record() {
    for (name, _, fields) in every_record() {
        let names: HashSet<_> = fields.iter().map(|field| field.name).collect();
        assert_eq!(names.len(), fields.len(), "{name}");
    }
}

#[test]
fn each_counter_counts_one_thing_and_can_reach_its_limit() {
    for (_, layout) in every_layout() {
        let groups = layout.groups.iter().map(|group| (group.counter, group.max));
        let mut counted: Vec<_> = groups.chain(layout.var_text.map(|text| (text.counter, text.max))).collect();
        counted.sort_by_key(|(counter, _)| counter.offset);
        let counters: Vec<_> = layout.fields.iter().filter(|field| field.kind == Kind::Counter).collect();
        assert_eq!(counters.len(), counted.len(), "{}", layout.name);
        for (field, (Counter { offset, len }, max)) in counters.into_iter().zip(counted) {
            assert_eq!(field.range(), offset..offset + len, "{}", layout.name);
            let no_value = (1 << (8 * len)) - 1;
            assert!(max < no_value, "{} {}", layout.name, field.name);
        }
    }
}

#[test]
fn the_longest_legal_message_can_be_framed() {
    let (len, id) = every_layout().map(|(_, layout)| (longest_len(layout), layout.id)).max().unwrap();
    assert_eq!((len, id), (29_672, 10407));
    assert!(len <= MAX_MESSAGE_LEN);
    assert_eq!(<ExtendedOrderInformation as Has<FillsGrp>>::MAX, 100);
}

#[test]
fn a_code_is_named_in_lower_case_and_an_unknown_one_has_no_name() {
    assert_eq!(time_in_force::name(3), Some("ioc"));
    assert_eq!(ord_status::name(b'1'), Some("partially_filled"));
    assert_eq!(ord_status::name(1), None);
    assert_eq!(increment_decrement_status::name(-1), Some("decrement"));
    assert_eq!(exec_restatement_reason::name(271), Some("client_debarred"));
}

#[test]
fn an_interface_is_parsed_from_its_number() {
    assert_eq!("2.3".parse(), Ok(Interface::V2_3));
    assert_eq!(Interface::default().to_string(), "2.4");
    assert_eq!("2.5".parse::<Interface>().unwrap_err().to_string(), "the interface version must be 2.3 or 2.4");
}
