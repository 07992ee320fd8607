//! Each backtester on the same day, read from a file of its own format.

use std::fs;
use std::time::Duration;

use boltline::{Order, OrderType, Price, Qty, Router, Side};
use boltline_market::sample::{self, INDEX_FUTURE};
use boltline_sim::Backtest;
use hftbacktest::backtest::assettype::LinearAsset;
use hftbacktest::backtest::data::write_npy;
use hftbacktest::backtest::models::{CommonFees, ConstantLatency, L3FIFOQueueModel, TradingValueFeeModel};
use hftbacktest::backtest::{self, BacktestError, DataSource, L3AssetBuilder};
use hftbacktest::prelude::{Bot, HashMapMarketDepth, L3MarketDepth, MarketDepth, OrdType, TimeInForce};
use tempfile::TempDir;

use crate::day::{Day, LATENCY_NS, LOT, TICK, TICK_RAW};
use crate::{Result, limits};

const CONFIG: &str = r#"
state_dir = "state"
instruments = ["BSE_EQ_SCRIP_SAMPLE.csv", "DP_SAMPLE.csv", "BSE_EQD_CONTRACT_SAMPLE.csv"]
account = { type = "client", client_code = "C1", algo_id = "ALGO1", location_id = 4000011000101100 }

[[session]]
name = "fo1"
segment = "equity_derivatives"
interface = "2.3"
connection_gateways = ["127.0.0.1:19001"]
session_id = 600100011
password_file = "none"
trader_id = 600100012
trader_password_file = "none"
"#;

pub struct Files(TempDir);

impl Files {
    pub fn of(day: &Day) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        sample::files().iter().try_for_each(|(name, text)| fs::write(folder.path().join(name), text))?;
        fs::write(folder.path().join("boltline.toml"), format!("{CONFIG}{}", limits::of_the_desk("main", "C1")))?;
        fs::write(folder.path().join("day.pcap"), &day.pcap)?;
        let mut npy = Vec::new();
        write_npy(&mut npy, &day.events)?;
        fs::write(folder.path().join("day.npy"), npy)?;
        Ok(Self(folder))
    }

    /// With every limit of the scorecard's desk.
    pub fn ours(&self) -> Result<(Router, Backtest)> {
        let (folder, latency) = (self.0.path(), Duration::from_nanos(LATENCY_NS));
        let builder = Backtest::builder(folder.join("boltline.toml")).recording(folder.join("day.pcap"));
        Ok(builder.latency(latency, latency).start()?)
    }

    pub fn theirs<D: Depth>(&self, depth: fn() -> D) -> Result<backtest::Backtest<D>>
    where
        BacktestError: From<D::Error>,
    {
        let asset = L3AssetBuilder::new()
            .data(vec![DataSource::File(self.0.path().join("day.npy").display().to_string())])
            .parallel_load(false)
            .latency_model(ConstantLatency::new(LATENCY_NS.cast_signed(), LATENCY_NS.cast_signed()))
            .asset_type(LinearAsset::new(1.0))
            .fee_model(TradingValueFeeModel::new(CommonFees::new(0.0, 0.0)))
            .queue_model(L3FIFOQueueModel::new())
            .depth(depth);
        Ok(backtest::Backtest::builder().add_asset(asset.build()?).build()?)
    }
}

pub trait Depth: MarketDepth + L3MarketDepth + 'static {}
impl<D: MarketDepth + L3MarketDepth + 'static> Depth for D {}

pub fn hash_depth() -> HashMapMarketDepth {
    HashMapMarketDepth::new(TICK, LOT as f64)
}

/// An order for one lot.
pub fn our_order(id: u64, side: Side, ticks: i64) -> Order {
    Order::new(id, INDEX_FUTURE, side, Qty::new(LOT), OrderType::Limit { price: Price::from_raw(ticks * TICK_RAW) })
}

pub fn submit<D: Depth>(
    theirs: &mut backtest::Backtest<D>,
    id: u64,
    side: Side,
    ticks: i64,
    tif: TimeInForce,
) -> Result {
    let (price, qty) = (ticks as f64 * TICK, LOT as f64);
    match side {
        Side::Buy => theirs.submit_buy_order(0, id, price, qty, tif, OrdType::Limit, false)?,
        Side::Sell => theirs.submit_sell_order(0, id, price, qty, tif, OrdType::Limit, false)?,
    };
    Ok(())
}
