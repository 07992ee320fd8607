//! Samples, taken in rounds and boiled down. A figure is the median of its rounds, never the best.

use crate::card::Figure;
use crate::{Options, Result};

pub fn percentile(samples: &[f64], percent: f64) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    let rank = (percent / 100.0 * sorted.len() as f64).ceil() as usize;
    sorted.get(rank.saturating_sub(1)).copied().unwrap_or(f64::NAN)
}

pub fn median(samples: &[f64]) -> f64 {
    percentile(samples, 50.0)
}

pub fn mean(samples: &[f64]) -> f64 {
    samples.iter().sum::<f64>() / samples.len() as f64
}

pub fn spread(values: &[f64], decimals: usize) -> String {
    format!("{:.decimals$} to {:.decimals$}", percentile(values, 0.0), percentile(values, 100.0))
}

/// Times in nanoseconds of two things that took turns, round by round.
#[derive(Default)]
pub struct Rounds(Vec<[Vec<f64>; 2]>);

impl Rounds {
    /// Calls `sample` with 0 and 1 in turn, `count` times each a round. A first, short round only warms up.
    pub fn alternate(options: &Options, count: u64, mut sample: impl FnMut(usize) -> Result<f64>) -> Result<Self> {
        let count = options.samples(count);
        let mut round = |count: u64| {
            // Filled now, so that no page of it faults among the samples.
            let mut times = [(); 2].map(|()| vec![f64::NAN; count as usize]);
            for n in 0..count as usize {
                for (side, times) in times.iter_mut().enumerate() {
                    times[n] = sample(side)?;
                }
            }
            Ok(times)
        };
        round(count / 10)?;
        Ok(Self((0..options.rounds()).map(|_| round(count)).collect::<Result<_>>()?))
    }

    pub fn push(&mut self, round: [Vec<f64>; 2]) {
        self.0.push(round);
    }

    /// A statistic of one side, for each round.
    pub fn each(&self, side: usize, statistic: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        self.0.iter().map(|round| statistic(&round[side])).collect()
    }

    /// Side 0's statistic over side 1's.
    pub fn ratio(&self, names: [&str; 2], statistic: impl Fn(&[f64]) -> f64) -> Figure {
        let [over, under] = [0, 1].map(|side| self.each(side, &statistic));
        let ratios: Vec<f64> = over.iter().zip(&under).map(|(over, under)| over / under).collect();
        let time = |ns: f64| if ns < 100.0 { format!("{ns:.1} ns") } else { format!("{ns:.0} ns") };
        let (over, under) = (time(median(&over)), time(median(&under)));
        Figure::new(
            median(&ratios),
            format!("{} {over}, {} {under}; rounds {}", names[0], names[1], spread(&ratios, 3)),
        )
    }

    /// One side's statistic, in nanoseconds.
    pub fn time(&self, side: usize, statistic: impl Fn(&[f64]) -> f64) -> Figure {
        let times = self.each(side, statistic);
        Figure::new(median(&times).round(), format!("rounds {}", spread(&times, 0)))
    }
}
