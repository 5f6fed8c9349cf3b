//! The head of a coded block: how its symbols are dealt into lanes that decode side by side.

use super::indent::Unit;
use crate::coding::bits::{self, BitReader, BitWriter};

pub const MAX_LANES: usize = 16;
/// The token method has no more.
pub const TOKEN_LANES: usize = 8;
const WIDTH_BITS: u32 = 5;

/// More lanes hide more latency, and cost about two bytes each.
pub fn lane_count(symbols: usize, most: usize) -> usize {
    match symbols {
        0..64 => 1,
        64..384 => 4,
        384..4096 => 8,
        _ => most,
    }
}

/// The symbols of each lane.
#[inline(always)]
pub fn ranges(symbols: usize, most: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    let lanes = lane_count(symbols, most);
    let start = move |lane| if lane == lanes { symbols } else { lane * (symbols / lanes) };
    (0..lanes).map(move |lane| start(lane)..start(lane + 1))
}

pub struct Head {
    pub unit: Unit,
    pub symbols: usize,
    pub lanes: usize,
    /// The length in bits of each lane. The last lane's is not written.
    pub lane_bits: [usize; MAX_LANES],
}

impl Head {
    pub const MOST_BITS: usize = 8 + 32 * MAX_LANES;

    pub fn write(&self, writer: &mut BitWriter<'_>) {
        let lanes = &self.lane_bits[..self.lanes - 1];
        let width = bits::width(lanes.iter().copied().fold(self.symbols, usize::max));
        writer.write(self.unit.0.into(), Unit::BITS);
        writer.write(width.into(), WIDTH_BITS);
        writer.write(self.symbols as u64, width);
        lanes.iter().for_each(|&bits| writer.write(bits as u64, width));
    }

    #[inline(always)]
    pub fn read(reader: &mut BitReader<'_>, most_lanes: usize) -> Self {
        let unit = Unit(reader.read(Unit::BITS) as u8);
        let width = reader.read(WIDTH_BITS) as u32;
        let symbols = reader.read(width) as usize;
        let (lanes, mut lane_bits) = (lane_count(symbols, most_lanes), [0; MAX_LANES]);
        lane_bits[..lanes - 1].fill_with(|| reader.read(width) as usize);
        Self { unit, symbols, lanes, lane_bits }
    }
}
