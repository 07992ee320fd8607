//! Passwords, kept out of every output.

use std::fmt;

use zeroize::Zeroize;

use crate::error::Error;

/// The width of Password (554).
const MAX_LEN: usize = 32;
/// What manual 5.2.4 allows beside letters and digits.
const SPECIAL: &str = "!#$%&*+-/=@_";

/// A session's or a trader's password. It prints as `***`, is wiped when dropped, and never allocates.
#[derive(Clone, PartialEq, Eq)]
pub struct Password {
    bytes: [u8; MAX_LEN],
    len: u8,
}

impl Password {
    /// Takes any password that fits the wire: 1 to 32 printable ASCII characters, without spaces.
    ///
    /// The exchange's policy binds only a password that is being set; see [`Password::check_policy`].
    pub fn new(text: &str) -> Result<Password, Error> {
        if text.is_empty() {
            return Err(Error::config("the password is empty"));
        }
        if !text.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Error::config("the password has a space, a line break or a character that is not ASCII"));
        }
        if text.len() > MAX_LEN {
            return Err(Error::config(format_args!("the password is longer than {MAX_LEN} characters")));
        }
        let mut password = Password { bytes: [0; MAX_LEN], len: text.len() as u8 };
        password.bytes[..text.len()].copy_from_slice(text.as_bytes());
        Ok(password)
    }

    /// Checks the rules for a new password (manual 5.2.4): 8 to 10 characters, with a letter and a digit, and
    /// otherwise only `! # $ % & * + - / = @ _`. The error names the broken rule.
    ///
    /// Only the exchange can check that it differs from the last two.
    pub fn check_policy(&self) -> Result<(), Error> {
        let bytes = self.as_bytes();
        let broken = |rule: &str| Err(Error::config(format_args!("a new password must {rule} (manual 5.2.4)")));
        if !(8..=10).contains(&bytes.len()) {
            return broken("have 8 to 10 characters");
        }
        if !bytes.iter().all(|byte| byte.is_ascii_alphanumeric() || SPECIAL.as_bytes().contains(byte)) {
            return broken(&format!("have only letters, digits and {SPECIAL}"));
        }
        if !bytes.iter().any(u8::is_ascii_alphabetic) || !bytes.iter().any(u8::is_ascii_digit) {
            return broken("have both a letter and a digit");
        }
        Ok(())
    }

    #[doc(hidden)]
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("***")
    }
}

impl Drop for Password {
    fn drop(&mut self) {
        self.bytes.zeroize();
        self.len.zeroize();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_must_fit_the_wire() {
        assert_eq!(Password::new(&"x".repeat(32)).unwrap().as_bytes(), [b'x'; 32]);
        for bad in ["", "two words", "nul\0", "naïve123", &"x".repeat(33)] {
            assert!(Password::new(bad).is_err(), "{bad:?}");
        }
    }

    #[test]
    fn a_broken_rule_is_named_and_the_password_is_not() {
        for good in ["abcdefg1", "A1!#$%&*+-", "z9/=@_zz"] {
            Password::new(good).unwrap().check_policy().unwrap();
        }
        let cases = [
            ("abcdef1", "8 to 10"),
            ("abcdefghij1", "8 to 10"),
            ("abcdef1?", "only letters"),
            ("abcdefgh", "a letter and a digit"),
            ("12345678", "a letter and a digit"),
        ];
        for (bad, rule) in cases {
            let password = Password::new(bad).unwrap();
            let shown = format!("{password:?} {}", password.check_policy().unwrap_err());
            assert!(shown.contains(rule) && !shown.contains(bad), "{shown}");
        }
    }
}
