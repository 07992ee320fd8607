//! Reaches the streams of the fleet `firm` by the names in `docs/fleet.md`, with none of the fleet's code.

use async_nats::jetstream::{self, Context};
use boltline_base::Error;
use tokio::runtime;

use crate::server::{PATIENCE, Server};

impl Server {
    /// The subject and the lines of every message of events, in order.
    pub fn events(&self) -> Result<Vec<(String, String)>, Error> {
        self.visit(async |context| {
            let stream = context.get_stream("boltline_firm_events").await?;
            let (state, mut messages) = (&stream.cached_info().state, Vec::new());
            for seq in state.first_sequence.max(1)..=state.last_sequence {
                let message = stream.get_raw_message(seq).await?;
                messages.push((message.subject.to_string(), String::from_utf8(message.payload.into())?));
            }
            Ok(messages)
        })
    }

    /// Replaces a record of the state stream with any text.
    pub fn overwrite(&self, key: &str, text: &str) -> Result<(), Error> {
        self.visit(async |context| {
            context.publish(format!("boltline.firm.state.{key}"), text.to_owned().into()).await?.await?;
            Ok(())
        })
    }

    fn visit<T>(&self, work: impl AsyncFnOnce(&Context) -> Result<T, async_nats::Error>) -> Result<T, Error> {
        let runtime = runtime::Builder::new_current_thread().enable_all().build().map_err(Error::runtime)?;
        let outcome = runtime.block_on(async {
            let options = async_nats::ConnectOptions::new().connection_timeout(PATIENCE).request_timeout(None);
            let mut context = jetstream::new(options.connect(self.address()).await?);
            context.set_timeout(PATIENCE);
            work(&context).await
        });
        outcome.map_err(Error::runtime)
    }
}
