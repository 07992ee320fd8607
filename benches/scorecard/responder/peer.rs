//! One connection to the responder: framing and the cipher.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;

use boltline::Idle;
use boltline_wire::cipher::{CLEAR_IN_REQUEST, CLEAR_IN_RESPONSE, Keystream};
use boltline_wire::{MAX_MESSAGE_LEN, frame};

use super::answers::{Answers, IV, KEY};

pub struct Peer {
    socket: TcpStream,
    inbox: Box<[u8]>,
    len: usize,
    inbound: Keystream,
    outbound: Keystream,
    /// A session's first request and its answer are in the clear. A floor's bytes go through the cipher from the start.
    is_registered: bool,
    answers: Answers,
    /// In ticks, when the socket last had bytes.
    pub heard_at: u64,
}

impl Peer {
    pub fn new(socket: TcpStream, is_floor: bool, confirms: bool, idle: Idle) -> io::Result<Self> {
        socket.set_nodelay(true)?;
        socket.set_nonblocking(idle == Idle::Spin)?;
        Ok(Self {
            socket,
            inbox: vec![0; 2 * MAX_MESSAGE_LEN].into(),
            len: 0,
            inbound: Keystream::new(&KEY, &IV),
            outbound: Keystream::new(&KEY, &IV),
            is_registered: is_floor,
            answers: Answers::new(confirms, is_floor),
            heard_at: 0,
        })
    }

    /// Reads once, and answers every whole request. An error is the end of the connection.
    pub fn serve(&mut self) -> io::Result<()> {
        match self.socket.read(&mut self.inbox[self.len..]) {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(bytes) => (self.len, self.heard_at) = (self.len + bytes, crate::clock::ticks()),
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(()),
            Err(error) => return Err(error),
        }
        let mut used = 0;
        while let Some(len) = frame(&self.inbox[used..self.len]).map_err(io::Error::other)?.map(<[u8]>::len) {
            let request = &mut self.inbox[used..][..len];
            if self.is_registered {
                self.inbound.apply(request.get_mut(CLEAR_IN_REQUEST..).unwrap_or_default());
            }
            self.answers.answer(request).map_err(io::Error::other)?;
            used += len;
        }
        self.inbox.copy_within(used..self.len, 0);
        self.len -= used;
        self.flush()?;
        self.is_registered |= used > 0;
        self.inbound.refill();
        self.outbound.refill();
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        for messages in self.answers.in_order() {
            let mut at = 0;
            while let Ok(Some(len)) = frame(&messages[at..]).map(|message| message.map(<[u8]>::len)) {
                if self.is_registered {
                    self.outbound.apply(&mut messages[at..][CLEAR_IN_RESPONSE..len]);
                }
                at += len;
            }
            let mut unsent = &messages[..];
            while !unsent.is_empty() {
                match self.socket.write(unsent) {
                    Ok(sent) => unsent = &unsent[sent..],
                    Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                    Err(error) => return Err(error),
                }
            }
            messages.clear();
        }
        Ok(())
    }
}
