mod certificates;
mod failover;
mod mock;
mod passwords;
