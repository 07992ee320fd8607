//! Passwords, keys and initialisation vectors are never shown or kept.

use boltline_wire::msg::{ConnectionGatewayResponseV24, UserPasswordChange};
use boltline_wire::{Interface, Kind, Secret, read, redact, render};

use crate::{encoded, every_layout};

const NEW_PASSWORDS: UserPasswordChange = UserPasswordChange {
    username: boltline_wire::U32::new(7),
    password: Secret::new(b"old-secret"),
    new_password: Secret::new(b"new-secret"),
    ..UserPasswordChange::EMPTY
};

#[test]
fn exactly_the_passwords_keys_and_ivs_are_secret() {
    for field in every_layout().flat_map(|(_, layout)| layout.fields) {
        let secret = ["Password", "NewPassword", "SecurityKey", "InitializationVector"].contains(&field.name);
        assert_eq!(field.kind == Kind::Secret, secret, "{}", field.name);
    }
}

#[test]
fn no_printed_form_shows_a_secret() {
    let bytes = encoded(&NEW_PASSWORDS);
    let fields = "BodyLen=96 TemplateID=10996 Username=7 Password=*** NewPassword=***";
    assert_eq!(render::message(Interface::V2_3, &bytes).unwrap().to_string(), format!("UserPasswordChange {fields}"));
    assert_eq!(
        format!("{:?}", read::<UserPasswordChange>(&bytes).unwrap()),
        format!("UserPasswordChange {{{fields}}}")
    );
    assert_eq!(format!("{:?}", NEW_PASSWORDS.password), "***");
}

#[test]
fn redaction_zeroes_the_secrets_alone_wherever_the_message_is_cut() {
    let clean = encoded(&UserPasswordChange { password: Secret::NONE, new_password: Secret::NONE, ..NEW_PASSWORDS });
    for len in 0..=clean.len() {
        let mut bytes = encoded(&NEW_PASSWORDS);
        redact(Interface::V2_4, &mut bytes[..len]);
        assert_eq!(bytes[..len], clean[..len]);
    }
}

#[test]
fn a_key_is_redacted_whichever_interface_is_configured() {
    let response = ConnectionGatewayResponseV24 {
        security_key: Secret::new(&[9; 32]),
        initialization_vector: Secret::new(&[9; 16]),
        ..ConnectionGatewayResponseV24::EMPTY
    };
    for interface in Interface::ALL {
        let mut bytes = encoded(&response);
        redact(interface, &mut bytes);
        assert_eq!(bytes, encoded(&ConnectionGatewayResponseV24::EMPTY));
    }
}

#[test]
fn a_key_keeps_the_bytes_after_a_nul() {
    assert_eq!(Secret::<4>::new(&[0, 1, 0, 2]).raw(), &[0, 1, 0, 2]);
}
