//! Which of a recording's channels make up the signals to analyse.

use crate::analyzer::method::Method;
use crate::io::Channel;
use crate::types::error::ConfigError;
use crate::types::frame::Order;
use crate::types::message::{Message, Opt, message};

/// The most names that a message lists.
const LISTED: usize = 40;

/// Channels by name, as the user asks for them.
#[derive(Debug, Clone, Default)]
pub(super) struct Selection {
    pub channels: Vec<String>,
    pub pairs: Vec<[String; 2]>,
    pub derivatives: Vec<(Order, String)>,
    pub sigma: Option<String>,
}

/// One channel, or two real ones as a complex signal, by their places in the recording.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Columns {
    pub first: usize,
    pub imaginary: Option<usize>,
}

/// A [`Selection`] applied to one recording.
#[derive(Debug, Clone)]
pub(super) struct Signals {
    pub signals: Vec<Columns>,
    pub derivative: Option<(Order, Columns)>,
    /// The real channel that holds each sample's standard deviation.
    pub sigma: Option<Columns>,
}

impl Selection {
    pub fn has_derivative(&self) -> bool {
        !self.derivatives.is_empty()
    }

    pub fn check(&self, method: Method) -> Result<(), ConfigError> {
        if self.pairs.iter().any(|[i, q]| same_name(i, q)) {
            return Err(ConfigError::new("iq", "I and Q must be two different channels"));
        }
        if self.sigma.iter().any(|sigma| self.channels.iter().any(|channel| same_name(channel, sigma))) {
            return Err(ConfigError::new("sigma", "a channel cannot hold its own deviations"));
        }
        let Some((order, name)) = self.derivatives.last() else { return Ok(()) };
        let reason = if self.derivatives.len() > 1 {
            "only one derivative can be given, the first or the second".into()
        } else if !matches!(method, Method::Auto | Method::Pencil) {
            "only the methods auto and pencil use a measured derivative".into()
        } else if self.channels.len() + self.pairs.len() > 1 {
            message!("a derivative belongs to one signal, so give ", Opt("channel"), " or ", Opt("iq"), " only once")
        } else if self.channels.iter().any(|channel| same_name(channel, name)) {
            "a channel cannot be its own derivative".into()
        } else {
            return Ok(());
        };
        Err(ConfigError::new(if *order == Order::First { "first-derivative" } else { "second-derivative" }, reason))
    }

    /// Whether the signals are all the channels that have no other part.
    pub fn takes_all(&self) -> bool {
        self.channels.is_empty() && self.pairs.is_empty()
    }

    /// Every name that may be a channel's.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let derivatives = self.derivatives.iter().flat_map(|(_, name)| name.split(','));
        self.channels
            .iter()
            .chain(self.pairs.iter().flatten())
            .chain(&self.sigma)
            .map(String::as_str)
            .chain(derivatives)
    }

    /// The signals in the recording's order, or why it has none such.
    pub fn resolve(&self, channels: &[Channel]) -> Result<Signals, Message> {
        let derivative = match self.derivatives.first() {
            Some((order, name)) => Some((*order, named(channels, name)?)),
            None => None,
        };
        let sigma = self.sigma.as_ref().map(|name| named(channels, name)).transpose()?;
        if let Some(channel) = sigma.map(|sigma| sigma.describe(channels)).filter(Channel::is_complex) {
            return Err(message!(Opt("sigma"), format!(" {:?} is complex, but deviations are real", channel.name())));
        }
        let pairs = self.pairs.iter().map(|[i, q]| pair(channels, i, q));
        let named = self.channels.iter().map(|name| named(channels, name));
        let mut signals = named.chain(pairs).collect::<Result<Vec<_>, _>>()?;
        if signals.is_empty() {
            let taken = || derivative.map(|(_, columns)| columns).into_iter().chain(sigma).flat_map(Columns::indices);
            let free = |&index: &usize| taken().all(|other| other != index);
            signals.extend((0..channels.len()).filter(free).map(|first| Columns { first, imaginary: None }));
            if sigma.is_some() && signals.len() != 1 {
                return Err(message!(
                    "say with ",
                    Opt("channel"),
                    " whose deviations ",
                    Opt("sigma"),
                    format!(" holds; {}", listing(channels))
                ));
            }
        }
        signals.sort_unstable();
        signals.dedup();
        if let Some((_, derivative)) = derivative {
            let [signal] = signals[..] else {
                return Err(message!(
                    "say with ",
                    Opt("channel"),
                    format!(" whose derivative it is; {}", listing(channels))
                ));
            };
            let (signal, derivative) = (signal.describe(channels), derivative.describe(channels));
            if signal.is_complex() != derivative.is_complex() {
                let (signal, derivative) = (signal.name(), derivative.name());
                return Err(message!(
                    "{signal:?} and its derivative {derivative:?} must both be real, or both complex"
                ));
            }
        }
        Ok(Signals { signals, derivative, sigma })
    }
}

impl Signals {
    /// For each of `count` channels, whether its samples are needed.
    pub fn used(&self, count: usize) -> Vec<bool> {
        let mut used = vec![false; count];
        let derivative = self.derivative.iter().map(|(_, columns)| columns);
        self.signals
            .iter()
            .chain(derivative)
            .chain(&self.sigma)
            .flat_map(|columns| columns.indices())
            .for_each(|index| used[index] = true);
        used
    }
}

impl Columns {
    fn indices(self) -> impl Iterator<Item = usize> {
        std::iter::once(self.first).chain(self.imaginary)
    }

    pub fn describe(self, channels: &[Channel]) -> Channel {
        let first = channels[self.first].clone();
        let Some(imaginary) = self.imaginary else { return first };
        let name = format!("{},{}", first.name(), channels[imaginary].name());
        first.with_name(&name).with_complex(true)
    }
}

fn same_name(one: &str, other: &str) -> bool {
    one.trim().to_lowercase() == other.trim().to_lowercase()
}

fn find(channels: &[Channel], name: &str) -> Result<usize, Message> {
    let place = channels.iter().position(|channel| same_name(channel.name(), name));
    place.ok_or_else(|| message!("there is no channel {name:?}; ", listing(channels)))
}

/// The channel of this name, or else the pair that it spells.
fn named(channels: &[Channel], name: &str) -> Result<Columns, Message> {
    match (find(channels, name), name.split_once(',')) {
        (Ok(first), _) => Ok(Columns { first, imaginary: None }),
        (Err(unknown), Some((i, q))) => pair(channels, i, q).map_err(|_| unknown),
        (Err(unknown), None) => Err(unknown),
    }
}

fn pair(channels: &[Channel], i: &str, q: &str) -> Result<Columns, Message> {
    let columns = Columns { first: find(channels, i)?, imaginary: Some(find(channels, q)?) };
    match columns.indices().map(|index| &channels[index]).find(|channel| channel.is_complex()) {
        Some(channel) => {
            Err(message!(format!("channel {:?} is complex already; leave out ", channel.name()), Opt("iq")))
        }
        None => Ok(columns),
    }
}

fn listing(channels: &[Channel]) -> String {
    let names: Vec<String> = channels.iter().take(LISTED).map(|channel| format!("{:?}", channel.name())).collect();
    match channels.len() {
        1 => format!("the only channel is {}", names[0]),
        ..=LISTED => format!("the channels are {}", names.join(", ")),
        count => {
            format!("the channels are {} and {} more, which `tonefit info` lists", names.join(", "), count - LISTED)
        }
    }
}
