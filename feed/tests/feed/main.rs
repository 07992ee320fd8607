//! The handler against a publisher that keeps a naive book of its own.

mod books;
mod model;
mod own_orders;
mod publisher;
mod recovery;
mod sockets;
