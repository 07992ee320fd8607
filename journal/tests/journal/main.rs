//! The journal on a fake machine, on real files, and in processes that are really killed.

mod appending;
mod blocks;
mod damage;
mod disks;
mod folders;
mod positions;
mod processes;
mod recovery;
mod rings;
mod spilling;
mod support;
