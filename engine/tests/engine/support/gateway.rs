//! A 2.3 gateway on loopback. It logs the session on, grants subscriptions and has nothing to retransmit.
//! Every other request waits for the test, which answers with exactly the bytes that it chooses.

use std::collections::VecDeque;
use std::io::{Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::os::fd::AsRawFd;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread::{self, JoinHandle};

use boltline_wire::msg::*;
use boltline_wire::{Message, U32, frame, read, template_id};

use super::Desk;

/// A message with no groups and no text.
pub fn bytes<M: Message>(message: &M) -> Vec<u8> {
    let mut bytes = Vec::new();
    boltline_wire::write(&mut bytes, message).finish();
    bytes
}

#[derive(Default)]
pub struct Script {
    /// The requests that the gateway has not answered by itself, oldest first.
    pub requests: VecDeque<Vec<u8>>,
    /// Templates that the test wants to answer, although the gateway could.
    pub manual: Vec<u16>,
    pub heartbeats: usize,
    time: u64,
    is_deaf: bool,
    is_over: bool,
    connection: Option<TcpStream>,
}

pub struct Gateway {
    pub address: SocketAddr,
    shared: Arc<(Mutex<Script>, Condvar)>,
    thread: Option<JoinHandle<()>>,
}

impl Gateway {
    /// One port is both the connection gateway and the gateway that it assigns.
    pub fn start() -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let (address, shared) = (listener.local_addr().unwrap(), Arc::<(Mutex<Script>, Condvar)>::default());
        let served = shared.clone();
        let thread = thread::spawn(move || {
            for stream in listener.incoming().map(Result::unwrap) {
                let mut script = served.0.lock().unwrap();
                if script.is_over {
                    return;
                }
                stream.set_nodelay(true).unwrap();
                script.connection = stream.try_clone().ok();
                drop(script);
                serve(stream, &served, address.port());
            }
        });
        Self { address, shared, thread: Some(thread) }
    }

    pub fn script(&self) -> MutexGuard<'_, Script> {
        self.shared.0.lock().unwrap()
    }

    /// One write, which may be several messages or a piece of one.
    pub fn write(&self, bytes: &[u8]) {
        self.script().connection.as_ref().unwrap().write_all(bytes).unwrap();
    }

    pub fn send<M: Message>(&self, message: &M) {
        self.write(&bytes(message));
    }

    /// A number that is greater than the last, for times and identifiers.
    pub fn tick(&self) -> u64 {
        let mut script = self.script();
        script.time += 1;
        script.time
    }

    /// How many TCP segments have brought data. With Nagle's algorithm off, a small `send` is one.
    pub fn segments_received(&self) -> u32 {
        /// The place of `tcpi_data_segs_in` among the words of Linux's `tcp_info`.
        const DATA_SEGS_IN: usize = 38;
        let (mut info, fd) = ([0_u32; DATA_SEGS_IN + 1], self.script().connection.as_ref().unwrap().as_raw_fd());
        let mut len = size_of_val(&info) as libc::socklen_t;
        // SAFETY: The kernel writes at most `len` bytes, which is the size of `info`.
        let code =
            unsafe { libc::getsockopt(fd, libc::IPPROTO_TCP, libc::TCP_INFO, info.as_mut_ptr().cast(), &mut len) };
        assert_eq!(code, 0);
        info[DATA_SEGS_IN]
    }

    pub fn set_reading(&self, is_reading: bool) {
        self.script().is_deaf = !is_reading;
        self.shared.1.notify_all();
    }

    pub fn hang_up(&self) {
        self.script().connection.take().map(|connection| connection.shutdown(Shutdown::Both));
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        self.script().is_over = true;
        self.set_reading(true);
        self.hang_up();
        // A connection is what wakes the listener.
        drop(TcpStream::connect(self.address));
        self.thread.take().map(JoinHandle::join);
    }
}

fn serve(mut stream: TcpStream, (script, changed): &(Mutex<Script>, Condvar), port: u16) {
    let (mut unread, mut chunk) = (Vec::new(), vec![0; 1 << 16]);
    while let Ok(len @ 1..) = stream.read(&mut chunk) {
        let mut script = changed.wait_while(script.lock().unwrap(), |script| script.is_deaf).unwrap();
        unread.extend_from_slice(&chunk[..len]);
        let mut rest = &unread[..];
        while let Some(request) = frame(rest).unwrap() {
            rest = &rest[request.len()..];
            match answer(request, port).filter(|_| !script.manual.contains(&template_id(request))) {
                Some(answer) => drop(stream.write_all(&answer)),
                None if template_id(request) == Heartbeat::ID => script.heartbeats += 1,
                None => script.requests.push_back(request.to_vec()),
            }
        }
        unread = rest.to_vec();
    }
}

fn answer(request: &[u8], port: u16) -> Option<Vec<u8>> {
    const SIMULATION: u8 = 2;
    const LOW_FREQUENCY: u8 = 2;
    let msg_seq_num = U32::new(u32::from_le_bytes(request.get(16..20)?.try_into().unwrap()));
    macro_rules! reply {
        ($layout:ident $(, $field:ident: $value:expr)*) => {
            bytes(&$layout { msg_seq_num, $($field: $value.into(),)* ..$layout::EMPTY })
        };
    }
    Some(match template_id(request) {
        ConnectionGatewayRequest::ID => reply!(ConnectionGatewayResponse, gateway_id: Ipv4Addr::LOCALHOST.to_bits(),
            gateway_sub_id: u32::from(port), session_mode: LOW_FREQUENCY, trad_ses_mode: SIMULATION),
        SessionLogon::ID => reply!(SessionLogonResponse, trad_ses_mode: SIMULATION, throttle_no_msgs: 0,
            throttle_time_interval: 0, throttle_disconnect_limit: 0),
        UserLogon::ID => reply!(UserLogonResponse),
        Subscribe::ID => reply!(SubscribeResponse, appl_sub_id: msg_seq_num),
        // The history ends where the engine's does.
        Retransmit::ID => reply!(RetransmitResponse, appl_total_message_count: 0,
            ref_appl_last_seq_num: read::<Retransmit>(request).ok()?.fixed().appl_beg_seq_num.raw() - 1),
        RetransmitOrderEvent::ID => reply!(RetransmitOrderEventResponse, appl_total_message_count: 0,
            ref_appl_last_msg_id: read::<RetransmitOrderEvent>(request).ok()?.fixed().appl_beg_msg_id),
        SessionLogout::ID => reply!(SessionLogoutResponse),
        _ => return None,
    })
}

impl Desk<Gateway> {
    /// Waits for the next request that the gateway has left to the test.
    #[track_caller]
    pub fn next_request(&mut self) -> Vec<u8> {
        self.wait_until("a request", |desk| !desk.venue.script().requests.is_empty());
        self.venue.script().requests.pop_front().unwrap()
    }

    /// The next request, which must be an `M`.
    #[track_caller]
    pub fn receives<M: Message>(&mut self) -> M {
        let request = self.next_request();
        assert_eq!(template_id(&request), M::ID, "the next request, after {:#?}", self.events);
        *read::<M>(&request).unwrap().fixed()
    }
}
