//! Bounded single-producer, single-consumer rings.
//!
//! **Internal to Boltline.** This crate's API may change in any release; depend on `boltline` instead.
//!
//! - [`ring`] carries small fixed-size messages between two threads, one cache line each.
//! - [`bytes`] carries records of any length, on the heap or in memory that outlives the process.
//! - [`shared`] carries the same small messages between two processes that do not trust each other.
//! - [`Parked`] lets a consumer sleep without missing a message.
//!
//! Once a ring is built, nothing here allocates, locks or makes a system call.
//!
//! ```
//! let (mut producer, mut consumer) = boltline_rings::ring::<u64>(8);
//!
//! let mut claim = producer.try_claim()?;
//! *claim.slot() = 1;
//! claim.commit();
//! producer.push_all(&[2, 3])?;
//! drop(producer);
//!
//! assert_eq!(consumer.pop(), Some(1));
//! let mut sum = 0;
//! assert_eq!(consumer.read_batch(16, |number| sum += number), 2);
//! assert_eq!(sum, 5);
//! assert!(consumer.is_closed());
//! # Ok::<(), boltline_rings::PushError>(())
//! ```
//!
//! `loom` checks the memory ordering of all but [`shared`], which has that of [`ring`]:
//!
//! ```text
//! RUSTFLAGS="--cfg loom" cargo test -p boltline-rings --test rings --target-dir target/loom
//! ```

pub mod bytes;
mod parked;
pub mod shared;
mod slots;
mod sync;

pub use parked::Parked;
pub use slots::{Claim, Consumer, MAX_MESSAGE_BYTES, Producer, PushError, ring};
