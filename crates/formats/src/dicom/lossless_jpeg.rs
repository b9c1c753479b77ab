//! Lossless JPEG of one component, as in annex H of ITU-T T.81.
//!
//! jpeg-decoder predicts wrongly after a restart marker and under a point transform.

const FRAME: u8 = 0xc3;
const HUFFMAN_TABLES: u8 = 0xc4;
const FIRST_RESTART: u8 = 0xd0;
const SCAN: u8 = 0xda;
const RESTART_INTERVAL: u8 = 0xdd;

/// The segments up to the first scan, each with its marker.
fn segments<'a>(rest: &mut &'a [u8]) -> Option<Vec<(u8, &'a [u8])>> {
    *rest = rest.strip_prefix(&[0xff, 0xd8])?;
    let mut segments = Vec::new();
    while !matches!(segments.last(), Some((SCAN, _))) {
        let marker = marker(rest)?;
        let length = usize::from(u16::from_be_bytes(*rest.first_chunk()?));
        segments.push((marker, rest.split_off(..length)?.get(2..)?));
    }
    Some(segments)
}

/// The next one, past any filling.
fn marker(rest: &mut &[u8]) -> Option<u8> {
    let at = rest.windows(2).position(|pair| matches!(pair, [0xff, 1..=0xfe]))?;
    rest.split_off(..at + 2)?.last().copied()
}

/// The stream's own word counts, since files are sometimes wrong about their transfer syntax.
pub fn is_lossless(mut bytes: &[u8]) -> bool {
    segments(&mut bytes).is_some_and(|all| all.iter().any(|segment| segment.0 == FRAME))
}

pub fn decode(mut bytes: &[u8], [columns, rows]: [usize; 2]) -> Option<Vec<u32>> {
    let (mut tables, mut precision, mut interval) = ([None; 4], 0, 0);
    let mut segments = segments(&mut bytes)?;
    let &[1, _, selector, predictor @ 1..=7, _, transform] = segments.pop()?.1 else { return None };
    for (marker, mut body) in segments {
        match (marker, body) {
            (FRAME, &[bits @ 2..=16, y0, y1, x0, x1, 1, ..]) => {
                let size = [[x0, x1], [y0, y1]].map(|side| usize::from(u16::from_be_bytes(side)));
                precision = (size == [columns, rows]).then_some(bits)?;
            }
            (RESTART_INTERVAL, &[high, low]) => interval = u16::from_be_bytes([high, low]).into(),
            (HUFFMAN_TABLES, _) => {
                while let Some(&place) = body.split_off_first() {
                    let counts = body.split_off(..16)?;
                    let total: usize = counts.iter().map(|&count| usize::from(count)).sum();
                    let table = Table { counts, values: body.split_off(..total)? };
                    // Other classes of table are for lossy streams.
                    if let Some(slot) = tables.get_mut(usize::from(place)) {
                        *slot = Some(table);
                    }
                }
            }
            _ => {}
        }
    }
    let (table, shift) = ((*tables.get(usize::from(selector >> 4))?)?, transform & 15);
    let first = 1 << precision.checked_sub(shift + 1)?;
    // An interval is of whole rows, and starts as the picture does.
    let interval = if interval == 0 { columns * rows } else { interval };
    interval.is_multiple_of(columns).then_some(())?;
    let (mut bits, mut samples) = (Bits { rest: bytes, byte: 0, left: 0 }, Vec::<u16>::new());
    for (start, number) in (0..columns * rows).step_by(interval).zip(0_usize..) {
        if number > 0 {
            bits.restart(((number - 1) % 8) as u8)?;
        }
        for index in 0..interval.min(columns * rows - start) {
            let back = |steps: usize| i32::from(samples[samples.len() - steps]);
            let prediction = match index {
                0 => first,
                _ if index < columns => back(1),
                _ if index.is_multiple_of(columns) => back(columns),
                _ => predict(predictor, back(1), back(columns), back(columns + 1)),
            };
            samples.push((prediction + bits.difference(table)?) as u16);
        }
    }
    Some(samples.into_iter().map(|sample| u32::from(sample << shift)).collect())
}

/// Table H.1.
fn predict(predictor: u8, left: i32, above: i32, corner: i32) -> i32 {
    match predictor {
        1 => left,
        2 => above,
        3 => corner,
        4 => left + above - corner,
        5 => left + ((above - corner) >> 1),
        6 => above + ((left - corner) >> 1),
        _ => (left + above) >> 1,
    }
}

#[derive(Clone, Copy)]
struct Table<'a> {
    /// Of the codes of each length, from one bit up.
    counts: &'a [u8],
    values: &'a [u8],
}

struct Bits<'a> {
    rest: &'a [u8],
    byte: u8,
    left: u8,
}

impl Bits<'_> {
    fn bit(&mut self) -> Option<usize> {
        if self.left == 0 {
            (self.byte, self.left) = (*self.rest.split_off_first()?, 8);
            // Without a zero after it, it opens a marker, and the data has ended early.
            if self.byte == 0xff {
                self.rest = self.rest.strip_prefix(&[0])?;
            }
        }
        self.left -= 1;
        Some(usize::from(self.byte >> self.left & 1))
    }

    fn restart(&mut self, number: u8) -> Option<()> {
        self.left = 0;
        (marker(&mut self.rest)? == FIRST_RESTART + number).then_some(())
    }

    fn symbol(&mut self, table: Table) -> Option<u8> {
        let (mut code, mut passed) = (0, 0);
        for count in table.counts.iter().map(|&count| usize::from(count)) {
            code = 2 * code + self.bit()?;
            if code < count {
                return table.values.get(passed + code).copied();
            }
            (code, passed) = (code - count, passed + count);
        }
        None
    }

    fn difference(&mut self, table: Table) -> Option<i32> {
        match self.symbol(table)? {
            0 => Some(0),
            size @ 1..=15 => {
                let value =
                    (0..size).try_fold(0, |value, _| Some(2 * value + self.bit()? as i32))?;
                Some(if value >> (size - 1) == 0 { value + 1 - (1 << size) } else { value })
            }
            16 => Some(32768),
            _ => None,
        }
    }
}
