//! The journal on a fake machine, on real files, and in processes that are really killed.

mod appending;
mod damage;
mod folders;
mod positions;
mod processes;
mod recovery;
mod rings;
mod support;
