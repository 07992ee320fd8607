//! One connection to NATS, as blocking calls. All that is async in the crate is here.
//!
//! Every write names the message that it follows on its subject, and the server refuses it if another has come since.
//! So one that is repeated, or arrives late from a dead connection, does nothing, however long after.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use async_nats::jetstream::context::PublishErrorKind;
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::response::Response;
use async_nats::jetstream::stream::{self, DiscardPolicy, LastRawMessageErrorKind};
use async_nats::jetstream::{self, Context};
use async_nats::{Client, Subscriber};
use boltline_base::Error;
use futures_util::{FutureExt, StreamExt};
use serde::Deserialize;
use tokio::runtime::{self, Runtime};
use tokio::time::timeout;

use crate::config::Config;
use crate::records::{self, MAX_MESSAGE_BYTES, Stored, clip};

/// How often a write is tried again because another came first.
const ATTEMPTS: usize = 100;

/// The fleet's two streams.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    /// The latest message of each subject: the switch, the plan, the ledger and the reports.
    State,
    /// The last days' events.
    Events,
}

pub(crate) struct Broker {
    client: Client,
    context: Context,
    config: Config,
    patience: Duration,
    is_broken: Cell<bool>,
    /// These two are there until the drop.
    wakes: Option<Subscriber>,
    runtime: Option<Runtime>,
}

#[derive(Deserialize)]
struct Listing {
    state: Subjects,
}

#[derive(Deserialize)]
struct Subjects {
    #[serde(default)]
    subjects: BTreeMap<String, u64>,
}

impl Broker {
    /// No call takes longer than `patience`.
    pub fn connect(config: &Config, patience: Duration) -> Result<Self, Error> {
        let runtime = runtime::Builder::new_current_thread().enable_all().build().map_err(Error::runtime)?;
        let each = patience / config.access.servers.len().min(3) as u32;
        let options = config.access.options()?.name("boltline").connection_timeout(each).max_reconnects(1);
        let options = options.request_timeout(None).subscription_capacity(16);
        let connected = runtime.block_on(async {
            let connecting = timeout(patience, options.connect(config.access.servers.as_slice()));
            let client = connecting.await.map_err(|_| "it has not answered".to_owned())?.map_err(clip)?;
            let wakes = client.subscribe(wake_subject(config)).await.map_err(clip)?;
            let mut context = jetstream::new(client.clone());
            context.set_timeout(patience * 2);
            Ok::<_, String>((client, context, Some(wakes)))
        });
        match connected {
            Ok((client, context, wakes)) => {
                let (config, is_broken) = (config.clone(), Cell::new(false));
                Ok(Self { client, context, config, patience, is_broken, wakes, runtime: Some(runtime) })
            }
            Err(why) => {
                // A look-up of a name may still be hanging.
                runtime.shutdown_background();
                Err(Error::runtime(format_args!("no connection to NATS at {}: {why}", config.access.addresses())))
            }
        }
    }

    /// Whether to connect anew. A server that has come back may have lost its last messages, so what was read before
    /// must then be read again.
    pub fn is_broken(&self) -> bool {
        self.is_broken.get() || self.client.statistics().connects.load(Relaxed) > 1
    }

    /// Creates a stream unless it is there, and returns how long it keeps a message. Zero is for ever.
    pub fn provide(&self, stream: Stream) -> Result<Duration, Error> {
        let common = stream::Config {
            name: self.name(stream),
            subjects: vec![self.subject(stream, ">")],
            num_replicas: self.config.replicas,
            max_message_size: MAX_MESSAGE_BYTES as i32 + 1024,
            ..Default::default()
        };
        let wanted = match stream {
            Stream::State => stream::Config { max_messages_per_subject: 1, ..common },
            // When it is full, agents wait. It neither drops events nor takes the disk that a kill needs.
            Stream::Events => {
                let Config { keep: max_age, max_bytes, .. } = self.config;
                stream::Config { max_age, max_bytes, discard: DiscardPolicy::New, ..common }
            }
        };
        let what = format!("open the stream {}, which needs JetStream (`nats-server -js`)", wanted.name);
        Ok(self.call(&what, self.context.get_or_create_stream(wanted))?.cached_info().config.max_age)
    }

    /// The last message of a subject.
    pub fn last(&self, stream: Stream, key: &str) -> Result<Option<Stored<Vec<u8>>>, Error> {
        let subject = self.subject(stream, key);
        self.call(&format!("read {subject}"), async {
            let stream = self.context.get_stream_no_info(self.name(stream)).await.map_err(clip)?;
            match stream.get_last_raw_message_by_subject(&subject).await {
                Ok(message) => {
                    let time_ns = message.time.unix_timestamp_nanos().try_into().unwrap_or(0);
                    Ok(Some(Stored { seq: message.sequence, time_ns, value: message.payload.into() }))
                }
                Err(why) if why.kind() == LastRawMessageErrorKind::NoMessageFound => Ok(None),
                Err(why) => Err(clip(why)),
            }
        })
    }

    /// Stores a message if the subject's last is still `after`, which is 0 for none. Returns its own number, or `None`
    /// if another came first.
    pub fn append(&self, stream: Stream, key: &str, after: u64, payload: Vec<u8>) -> Result<Option<u64>, Error> {
        let subject = self.subject(stream, key);
        let message = PublishMessage::build().expected_last_subject_sequence(after).payload(payload.into());
        self.call(&format!("write {subject}"), async {
            match self.context.send_publish(subject.clone(), message).await?.await {
                Ok(ack) => Ok(Some(ack.sequence)),
                Err(why) if why.kind() == PublishErrorKind::WrongLastSequence => Ok(None),
                Err(why) => Err(why),
            }
        })
    }

    /// A record of the state stream, and its number, which is 0 if there is none.
    pub fn get<T: records::Record>(&self, key: &str) -> Result<(Option<T>, u64), Error> {
        let Some(stored) = self.last(Stream::State, key)? else { return Ok((None, 0)) };
        Ok((Some(records::decode(key, &stored.value)?), stored.seq))
    }

    /// As [`append`](Self::append), for a record of the state stream.
    pub fn put(&self, key: &str, after: u64, record: &impl records::Record) -> Result<Option<u64>, Error> {
        self.append(Stream::State, key, after, records::encode(record)?)
    }

    /// What follows `prefix` in the state stream's keys.
    pub fn keys(&self, prefix: &str) -> Result<Vec<String>, Error> {
        let prefix = self.subject(Stream::State, prefix);
        let request = serde_json::json!({ "subjects_filter": format!("{prefix}*") });
        let listing: Listing = self.call("list the hosts", async {
            match self.context.request(format!("STREAM.INFO.{}", self.name(Stream::State)), &request).await {
                Ok(Response::Ok(listing)) => Ok(listing),
                Ok(Response::Err { error }) => Err(clip(error)),
                Err(why) => Err(clip(why)),
            }
        })?;
        Ok(listing.state.subjects.keys().filter_map(|it| it.strip_prefix(&prefix)).map(str::to_owned).collect())
    }

    pub fn remove(&self, key: &str) -> Result<(), Error> {
        let subject = self.subject(Stream::State, key);
        self.call(&format!("remove {subject}"), async {
            let stream = self.context.get_stream_no_info(self.name(Stream::State)).await.map_err(clip)?;
            stream.purge().filter(subject.clone()).await.map(drop).map_err(clip)
        })
    }

    /// Has the agents look now, and not at their next turn. It tells them nothing, so it does no harm if it is lost.
    pub fn wake_agents(&self) {
        let wake = async {
            self.client.publish(wake_subject(&self.config), "".into()).await.map_err(clip)?;
            self.client.flush().await.map_err(clip)
        };
        self.call("wake the agents", wake).ok();
    }

    /// Serves the connection until the time is up, or somebody calls [`wake_agents`](Self::wake_agents).
    pub fn pause(&mut self, time: Duration) {
        let (Some(runtime), Some(wakes)) = (&self.runtime, &mut self.wakes) else { return };
        runtime.block_on(async {
            self.is_broken.set(self.is_broken.get() | matches!(timeout(time, wakes.next()).await, Ok(None)));
            while let Some(Some(_)) = wakes.next().now_or_never() {}
        });
    }

    fn call<T>(&self, what: &str, call: impl Future<Output = Result<T, impl Display>>) -> Result<T, Error> {
        let done = self.runtime.as_ref().map(|runtime| runtime.block_on(async { timeout(self.patience, call).await }));
        let why = match done {
            Some(Ok(Ok(value))) => return Ok(value),
            Some(Ok(Err(why))) => clip(why),
            _ => format!("no answer in {:?}; the server is away, or this user has no permission", self.patience),
        };
        self.is_broken.set(true);
        Err(Error::runtime(format_args!("NATS could not {what}: {why}")))
    }

    fn name(&self, stream: Stream) -> String {
        format!("boltline_{}_{}", self.config.name, stream.word())
    }

    fn subject(&self, stream: Stream, key: &str) -> String {
        format!("boltline.{}.{}.{key}", self.config.name, stream.word())
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        let Some(runtime) = self.runtime.take() else { return };
        // A subscriber spawns a task as it goes.
        runtime.block_on(async { self.wakes = None });
        runtime.shutdown_background();
    }
}

impl Stream {
    fn word(self) -> &'static str {
        match self {
            Self::State => "state",
            Self::Events => "events",
        }
    }
}

/// Repeats a read and a write for as long as somebody else writes between the two.
pub(crate) fn retry<T>(mut attempt: impl FnMut() -> Result<Option<T>, Error>) -> Result<T, Error> {
    let done = (0..ATTEMPTS).find_map(|_| attempt().transpose());
    done.unwrap_or_else(|| Err(Error::runtime(format_args!("another write came first, {ATTEMPTS} times in a row"))))
}

fn wake_subject(config: &Config) -> String {
    format!("boltline.{}.wake", config.name)
}
