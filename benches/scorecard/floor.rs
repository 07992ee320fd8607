//! The floor: a bare busy-polled socket that exchanges as many bytes with the responder as orders and acks take.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::path::Path;

use boltline_wire::msg::{NewOrderResponseLean, NewOrderSingleShort, OrderConfirmation};

use crate::Result;
use crate::responder::{self, FLOOR};

pub struct Floor {
    socket: TcpStream,
    orders: Vec<u8>,
    acks: Vec<u8>,
}

impl Floor {
    /// Each exchange is of `burst` orders in one `send`, and their acks.
    pub fn connect(site: &Path, burst: usize) -> Result<Self> {
        let socket = TcpStream::connect(responder::address(site, FLOOR)?)?;
        socket.set_nodelay(true)?;
        socket.set_nonblocking(true)?;
        let mut orders = Vec::new();
        (0..burst).for_each(|_| _ = boltline_wire::write(&mut orders, &NewOrderSingleShort::EMPTY).finish());
        Ok(Self { socket, orders, acks: vec![0; burst * size_of::<NewOrderResponseLean>()] })
    }

    /// For a responder that sends 10990 before each ack.
    pub fn confirmed(mut self) -> Self {
        let burst = self.orders.len() / size_of::<NewOrderSingleShort>();
        self.acks.resize(self.acks.len() + burst * size_of::<OrderConfirmation>(), 0);
        self
    }

    pub fn exchange(&mut self) -> Result<()> {
        self.socket.write_all(&self.orders)?;
        let mut len = 0;
        while len < self.acks.len() {
            match self.socket.read(&mut self.acks[len..]) {
                Ok(0) => return Err("the responder has gone".into()),
                Ok(bytes) => len += bytes,
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                Err(error) => return Err(error.into()),
            }
        }
        // BodyLen is in the clear. Answers of other sizes would leave bytes over, and the next exchange would not wait.
        let ack_len = size_of::<NewOrderResponseLean>();
        if !self.acks[len - ack_len..].starts_with(&(ack_len as u32).to_le_bytes()) {
            return Err("the floor's exchange did not end with an ack".into());
        }
        Ok(())
    }
}
