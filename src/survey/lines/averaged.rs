//! The mean spectra of one period, and the bytes in which they travel between processes.

use crate::catalogue::average::Average;

/// One period of all channels.
#[derive(Debug, PartialEq)]
pub(super) struct Averaged {
    pub period: u64,
    /// The first sample of its first frame, and that of its last.
    pub samples: [u64; 2],
    /// Its frames. A channel's average lacks those that have a missing sample.
    pub frames: u64,
    pub channels: Vec<Average>,
}

impl Averaged {
    /// The numbers that it holds.
    pub fn size(&self) -> usize {
        self.channels.iter().map(|channel| channel.density.len() + channel.spoiled.len()).sum()
    }

    /// Appends it as words of 64 bits, with each list after its length.
    pub fn encode(&self, bytes: &mut Vec<u8>) {
        let mut put = |word: u64| bytes.extend(word.to_le_bytes());
        [self.period, self.samples[0], self.samples[1], self.frames, self.channels.len() as u64]
            .into_iter()
            .for_each(&mut put);
        for channel in &self.channels {
            [channel.frames, channel.spoiled_frames].into_iter().for_each(&mut put);
            for list in [&channel.density, &channel.averages, &channel.spoiled] {
                put(list.len() as u64);
                list.iter().for_each(|value| put(value.to_bits()));
            }
        }
    }

    /// Takes one from the front of the bytes. `None` if they end too soon.
    pub fn decode(bytes: &mut &[u8]) -> Option<Self> {
        fn word(bytes: &mut &[u8]) -> Option<u64> {
            Some(u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?))
        }
        fn list(bytes: &mut &[u8]) -> Option<Vec<f64>> {
            (0..word(bytes)?).map(|_| word(bytes).map(f64::from_bits)).collect()
        }
        fn channel(bytes: &mut &[u8]) -> Option<Average> {
            let (frames, spoiled_frames) = (word(bytes)?, word(bytes)?);
            Some(Average {
                frames,
                spoiled_frames,
                density: list(bytes)?,
                averages: list(bytes)?,
                spoiled: list(bytes)?,
            })
        }
        let (period, samples, frames) = (word(bytes)?, [word(bytes)?, word(bytes)?], word(bytes)?);
        Some(Self {
            period,
            samples,
            frames,
            channels: (0..word(bytes)?).map(|_| channel(bytes)).collect::<Option<_>>()?,
        })
    }
}
