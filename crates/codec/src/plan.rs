//! What the encoder and the decoder of one surface agree on, and its bytes.

use std::ops::Range;

use crate::bits::{BitReader, BitWriter};
use crate::{CodecError, Lanes};

pub const NEIGHBOURS: usize = 8;
pub const WEIGHT_FRACTION_BITS: u32 = 10;
const WEIGHT_BITS: u32 = 12;
const WEIGHT_BIAS: i16 = 1 << (WEIGHT_BITS - 1);
const VERSION: u32 = 1;

/// The order of a surface's vertices, and how each is predicted from earlier ones.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    pub(crate) stencils: Vec<Stencil>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stencil {
    pub vertex: u32,
    /// Nearest first, as ranks counted from one. Zero is a point that never moves.
    pub neighbours: [u32; NEIGHBOURS],
    /// They sum to zero, since the prediction starts from the nearest neighbour. That cancels any
    /// overflow which a common translation would cause.
    pub weights: [i16; NEIGHBOURS],
}

/// Vertices that are quantized alike.
pub struct Band {
    pub ranks: Range<usize>,
    /// Corrections count steps of so many bits.
    pub step_bits: u32,
    /// The error, in units, past which the encoder changes a correction.
    pub tolerance: i32,
}

impl Plan {
    /// How many vertices the surface has.
    pub fn vertex_count(&self) -> usize {
        self.stencils.len()
    }

    /// The coarsest vertices are held closer, since their errors spoil many predictions.
    pub(crate) fn bands(&self) -> [Band; 2] {
        let coarse = self.vertex_count() / 16;
        [
            Band { ranks: 0..coarse, step_bits: 5, tolerance: 24 },
            Band { ranks: coarse..self.vertex_count(), step_bits: 6, tolerance: 51 },
        ]
    }

    /// What a [`Decoder`](crate::Decoder) needs, once for each surface.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.bytes_from(0)
    }

    /// What a decoder needs that has the plan of so many of the first vertices.
    pub fn bytes_from(&self, known: usize) -> Vec<u8> {
        let mut bits = BitWriter::default();
        bits.write(VERSION, 8);
        bits.write(self.vertex_count() as u32, 32);
        for (rank, stencil) in self.stencils.iter().enumerate().skip(known) {
            bits.write(stencil.vertex, bit_length(self.vertex_count()));
            for neighbour in stencil.neighbours {
                bits.write(neighbour, bit_length(rank));
            }
            for weight in &stencil.weights[1..] {
                bits.write((weight + WEIGHT_BIAS) as u32, WEIGHT_BITS);
            }
        }
        bits.finish()
    }

    /// Takes the bytes of [`Self::to_bytes`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, CodecError> {
        Self { stencils: Vec::new() }.with_bytes(bytes)
    }

    /// This plan and the further vertices of [`Self::bytes_from`].
    pub fn with_bytes(&self, bytes: &[u8]) -> Result<Self, CodecError> {
        const SHORT: CodecError = CodecError::Plan("it ends early");
        const MISRANKED: CodecError = CodecError::Plan("it does not rank each vertex once");
        let mut bits = BitReader::new(bytes);
        let version = bits.read(8).ok_or(SHORT)?;
        if version != VERSION {
            return Err(CodecError::PlanVersion(version));
        }
        let (known, count) = (self.vertex_count(), bits.read(32).ok_or(SHORT)? as usize);
        let added = count.checked_sub(known).ok_or(MISRANKED)?;
        if added > bits.bits_left() / ((NEIGHBOURS - 1) * WEIGHT_BITS as usize) {
            return Err(SHORT);
        }
        let mut is_ranked = vec![true; known];
        is_ranked.resize(count, false);
        let mut stencils = self.stencils.clone();
        for rank in known..count {
            let stencil = Stencil::read(&mut bits, rank, count).ok_or(SHORT)?;
            match is_ranked.get_mut(stencil.vertex as usize) {
                Some(seen) if !*seen => *seen = true,
                _ => return Err(MISRANKED),
            }
            if stencil.neighbours.iter().any(|&neighbour| neighbour as usize > rank) {
                return Err(CodecError::Plan("a vertex is predicted from a later one"));
            }
            stencils.push(stencil);
        }
        if bits.bits_left() >= 8 {
            return Err(CodecError::Plan("it goes on past its end"));
        }
        Ok(Self { stencils })
    }
}

impl Stencil {
    /// The nearest neighbour's weight follows from the others.
    pub fn new(vertex: u32, neighbours: [u32; NEIGHBOURS], weights: [i16; NEIGHBOURS]) -> Self {
        let mut weights = weights.map(|weight| weight.clamp(-WEIGHT_BIAS, WEIGHT_BIAS - 1));
        weights[0] = -weights[1..].iter().sum::<i16>();
        Self { vertex, neighbours, weights }
    }

    fn read(bits: &mut BitReader, rank: usize, count: usize) -> Option<Self> {
        let vertex = bits.read(bit_length(count))?;
        let (mut neighbours, mut weights) = ([0; NEIGHBOURS], [0; NEIGHBOURS]);
        for neighbour in &mut neighbours {
            *neighbour = bits.read(bit_length(rank))?;
        }
        for weight in &mut weights[1..] {
            *weight = bits.read(WEIGHT_BITS)? as i16 - WEIGHT_BIAS;
        }
        Some(Self::new(vertex, neighbours, weights))
    }

    #[inline]
    pub fn predict(&self, decoded: &[Lanes]) -> Lanes {
        let mut sums = [1 << (WEIGHT_FRACTION_BITS - 1); 4];
        for (&neighbour, &weight) in self.neighbours.iter().zip(&self.weights) {
            for (sum, units) in sums.iter_mut().zip(decoded[neighbour as usize]) {
                *sum = units.wrapping_mul(weight.into()).wrapping_add(*sum);
            }
        }
        let nearest = decoded[self.neighbours[0] as usize];
        std::array::from_fn(|axis| nearest[axis].wrapping_add(sums[axis] >> WEIGHT_FRACTION_BITS))
    }
}

fn bit_length(number: usize) -> u32 {
    usize::BITS - number.leading_zeros()
}
