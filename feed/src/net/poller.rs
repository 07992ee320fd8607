//! Plain socket calls: `epoll` says which sockets have something, and each is read in turn until it is empty.

use std::collections::VecDeque;
use std::io;
use std::net::UdpSocket;
use std::os::fd::{AsRawFd, RawFd};
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};

use super::MAX_LEN;

pub(super) struct Poller {
    poll: Poll,
    events: Events,
    /// How many of the sockets `poll` has been told of. That waits for its first use, since it slows each delivery.
    registered: usize,
    /// The sockets that have not been found empty since they were last reported.
    ready: VecDeque<usize>,
    buffer: Box<[u8]>,
}

impl Poller {
    pub fn new(sockets: usize) -> io::Result<Self> {
        let (events, ready) = (Events::with_capacity(sockets.max(1)), VecDeque::with_capacity(sockets));
        Ok(Self { poll: Poll::new()?, events, registered: 0, ready, buffer: vec![0; MAX_LEN].into() })
    }

    pub fn descriptor(&mut self, sockets: &[UdpSocket]) -> RawFd {
        // A socket that cannot be registered is tried again at the next call, and its feed is silent meanwhile.
        while let Some(socket) = sockets.get(self.registered) {
            let (mut source, token) = (SourceFd(&socket.as_raw_fd()), Token(self.registered));
            let Ok(()) = self.poll.registry().register(&mut source, token, Interest::READABLE) else { break };
            self.registered += 1;
        }
        self.poll.as_raw_fd()
    }

    pub fn wait(&mut self, sockets: &[UdpSocket], timeout: Duration) {
        self.descriptor(sockets);
        // An interruption is only an early end of the wait.
        self.poll.poll(&mut self.events, Some(if self.ready.is_empty() { timeout } else { Duration::ZERO })).ok();
        for Token(place) in self.events.iter().map(|event| event.token()) {
            if !self.ready.contains(&place) {
                self.ready.push_back(place);
            }
        }
    }

    pub fn receive(&mut self, sockets: &[UdpSocket], most: usize, take: &mut impl FnMut(usize, &[u8])) -> usize {
        self.wait(sockets, Duration::ZERO);
        let mut count = 0;
        while count < most
            && let Some(place) = self.ready.pop_front()
        {
            match sockets[place].recv(&mut self.buffer) {
                Ok(len) => take(place, &self.buffer[..len]),
                Err(why) if why.kind() == io::ErrorKind::WouldBlock => continue,
                Err(_) => {}
            }
            self.ready.push_back(place);
            count += 1;
        }
        count
    }
}
