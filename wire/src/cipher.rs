//! The cipher of the encrypted channel (interface 2.4).
//!
//! Each direction is one AES-256-GCM stream that is never finalised, so it has no tag and no integrity check. What is
//! left of GCM is counter mode from J0 + 1 (NIST SP 800-38D, 7.1), whose keystream does not depend on the data. It is
//! made ahead while the session is idle, which leaves only an XOR between an order and the socket.

use std::fmt;

use aes::Aes256;
use aes::cipher::{BlockCipherEncrypt, InnerIvInit, KeyInit, StreamCipherCore};
use ghash::GHash;
use ghash::universal_hash::UniversalHash;
use zeroize::Zeroize;

/// The bytes at the start of a participant's message that are not encrypted.
pub const CLEAR_IN_REQUEST: usize = 16;

/// The bytes at the start of a gateway's message that are not encrypted.
pub const CLEAR_IN_RESPONSE: usize = 8;

const RING_LEN: usize = 16 * 1024;
/// How much keystream is made at a time, which bounds how long a refill can keep an order waiting.
const PIECE_LEN: usize = 1024;

type CounterMode = ctr::CtrCore<Aes256, ctr::flavors::Ctr32BE>;

/// One direction of the channel. Its key and keystream are wiped when it is dropped.
///
/// Every byte must pass through exactly once and in order, so encrypt only what will certainly be sent.
pub struct Keystream {
    secrets: Box<Secrets>,
    /// `ring[next..end]` is the keystream to use next.
    next: usize,
    /// A multiple of [`PIECE_LEN`].
    end: usize,
    /// `ring[..wrapped]` follows it. A multiple of [`PIECE_LEN`], and 0 until `end` reaches the end of the ring.
    wrapped: usize,
}

/// Boxed, so that moving a [`Keystream`] leaves no copy behind.
#[repr(C, align(64))]
struct Secrets {
    ring: [u8; RING_LEN],
    /// Wipes itself.
    source: CounterMode,
}

impl Drop for Secrets {
    fn drop(&mut self) {
        self.ring.zeroize();
    }
}

impl Keystream {
    /// The stream for the SecurityKey and InitializationVector of template 10022, with 16 KiB of it ready.
    pub fn new(key: &[u8; 32], iv: &[u8; 16]) -> Self {
        let aes = Aes256::new(key.into());
        let mut j0 = pre_counter_block(&aes, iv);
        let mut source = CounterMode::inner_iv_init(aes, &j0);
        // GCM keeps the block at J0 for its tag.
        source.write_keystream_block(&mut j0);
        j0.zeroize();

        let mut stream = Self { secrets: Box::new(Secrets { ring: [0; _], source }), next: 0, end: 0, wrapped: 0 };
        while stream.wants_refill() {
            stream.refill();
        }
        stream
    }

    /// Encrypts or decrypts `data` in place. If too little keystream is ready, it makes more.
    #[inline(always)]
    pub fn apply(&mut self, data: &mut [u8]) {
        match self.take(data.len()) {
            Some(keystream) => xor(data, keystream),
            None => self.apply_in_parts(data),
        }
    }

    /// [`apply`](Self::apply) on a copy, in one pass, if the keystream is ready. `to` is as long as `from`.
    #[inline(always)]
    #[must_use = "nothing may have been written"]
    pub fn try_apply_to(&mut self, from: &[u8], to: &mut [u8]) -> bool {
        let Some(keystream) = self.take(from.len()) else { return false };
        xor_to(from, keystream, to);
        true
    }

    /// Brings the keystream for the next few requests into the cache.
    pub fn warm_up(&self) {
        self.secrets.ring[self.next..].iter().step_by(64).take(8).for_each(|byte| _ = std::hint::black_box(*byte));
    }

    /// Whether 1 KiB or more has been used and not yet replaced.
    #[inline]
    pub fn wants_refill(&self) -> bool {
        self.end - self.next + self.wrapped <= RING_LEN - PIECE_LEN
    }

    /// Replaces 1 KiB of used keystream, or does nothing if less has been used. Call it when idle.
    pub fn refill(&mut self) {
        if !self.wants_refill() {
            return;
        }
        let edge = if self.end < RING_LEN { &mut self.end } else { &mut self.wrapped };
        let Secrets { ring, source } = &mut *self.secrets;
        source.write_keystream_blocks(aes::Block::slice_as_chunks_mut(&mut ring[*edge..][..PIECE_LEN]).0);
        *edge += PIECE_LEN;
    }

    /// The next `len` bytes of keystream, if they are ready and in one piece.
    #[inline(always)]
    fn take(&mut self, len: usize) -> Option<&[u8]> {
        let after = self.next + len;
        let keystream = self.secrets.ring.get(self.next..after).filter(|_| after <= self.end)?;
        self.next = after;
        Some(keystream)
    }

    #[cold]
    fn apply_in_parts(&mut self, mut data: &mut [u8]) {
        while !data.is_empty() {
            if self.next == RING_LEN {
                (self.next, self.end, self.wrapped) = (0, self.wrapped, 0);
            }
            if self.next == self.end {
                self.refill();
            }
            let (part, rest) = data.split_at_mut(data.len().min(self.end - self.next));
            xor(part, &self.secrets.ring[self.next..]);
            self.next += part.len();
            data = rest;
        }
    }
}

impl fmt::Debug for Keystream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keystream").finish_non_exhaustive()
    }
}

/// J0 for an IV that is not 12 bytes long: the GHASH of the IV and of its length in bits.
fn pre_counter_block(aes: &Aes256, iv: &[u8; 16]) -> aes::Block {
    let mut hash_key = aes::Block::default();
    aes.encrypt_block(&mut hash_key);
    let mut hash = GHash::new(&hash_key);
    hash_key.zeroize();
    let iv_bits = 8 * iv.len() as u128;
    hash.update(&[(*iv).into(), iv_bits.to_be_bytes().into()]);
    hash.finalize()
}

/// Inlined late, so that the compiler still knows that the three do not overlap.
#[inline]
fn xor_to(from: &[u8], keystream: &[u8], to: &mut [u8]) {
    for ((to, byte), key) in to.iter_mut().zip(from).zip(keystream) {
        *to = byte ^ key;
    }
}

/// In whole vectors first, which the compiler does not choose by itself for a length that they do not divide.
#[inline]
fn xor(data: &mut [u8], keystream: &[u8]) {
    let whole = data.len() - data.len() % 32;
    let ((vectors, rest), keys) = (data.split_at_mut(whole), keystream.split_at(whole));
    vectors.iter_mut().zip(keys.0).for_each(|(byte, key)| *byte ^= key);
    rest.iter_mut().zip(keys.1).for_each(|(byte, key)| *byte ^= key);
}
