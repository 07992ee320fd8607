//! Any bytes are framed, rendered and redacted, and what is rendered cannot steer a terminal.

#![no_main]

use boltline_fuzz::pick;
use boltline_wire::{Interface, frame, layouts, redact, render};

fn check(interface: Interface, message: &[u8]) {
    match render::message(interface, message) {
        Ok(rendered) => {
            let text = rendered.to_string();
            assert!(!text.contains(char::is_control));
            serde_json::to_writer(std::io::sink(), &rendered).unwrap();
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
    redact(interface, &mut message.to_vec());
}

libfuzzer_sys::fuzz_target!(|input: (bool, u8, &[u8])| {
    let (is_2_4, template, bytes) = input;
    let interface = if is_2_4 { Interface::V2_4 } else { Interface::V2_3 };
    let mut rest = bytes;
    while let Ok(Some(message)) = frame(rest) {
        check(interface, message);
        rest = &rest[message.len()..];
    }
    check(interface, rest);

    // The same bytes behind a good header, which chance would seldom find.
    let layout = pick(template, layouts(interface).count()).and_then(|at| layouts(interface).nth(at)).unwrap();
    let len = (6 + bytes.len()).max(layout.size).next_multiple_of(8);
    let mut message = [&(len as u32).to_le_bytes()[..], &layout.id.to_le_bytes(), bytes].concat();
    message.resize(len, 0);
    check(interface, &message);
});
