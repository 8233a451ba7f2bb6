//! The Python literals of which an NPY header consists.

/// Headers nest three deep, or a little more for fields within fields.
const MAX_DEPTH: usize = 16;

#[derive(Debug, PartialEq)]
pub(super) enum Literal<'a> {
    /// The text between quotes, with escapes left as they are.
    Text(&'a str),
    /// A number, `True`, `False` or `None`.
    Word(&'a str),
    /// The items of a tuple or list, or the keys and values of a dictionary in turn.
    Items(Vec<Literal<'a>>),
}

impl<'a> Literal<'a> {
    pub(super) fn parse(mut text: &'a str) -> Option<Self> {
        Self::next(&mut text, 0)
    }

    fn next(text: &mut &'a str, depth: usize) -> Option<Self> {
        let first = text.trim_start().chars().next()?;
        let (start, after) = (text.trim_start(), &text.trim_start()[first.len_utf8()..]);
        match first {
            '\'' | '"' => {
                let mut escaped = false;
                let end = after.find(|c| {
                    let closes = c == first && !escaped;
                    escaped = c == '\\' && !escaped;
                    closes
                })?;
                *text = &after[end + 1..];
                Some(Self::Text(&after[..end]))
            }
            '(' | '[' | '{' if depth < MAX_DEPTH => {
                let mut items = Vec::new();
                *text = after;
                loop {
                    *text = text.trim_start_matches([' ', '\t', '\n', ',', ':']);
                    if let Some(rest) = text.strip_prefix([')', ']', '}']) {
                        *text = rest;
                        return Some(Self::Items(items));
                    }
                    items.push(Self::next(text, depth + 1)?);
                }
            }
            _ => {
                let (word, rest) = start.split_at(start.find(|c: char| !c.is_ascii_alphanumeric())?);
                *text = rest;
                (!word.is_empty()).then_some(Self::Word(word))
            }
        }
    }

    pub(super) fn items(&self) -> Option<&[Self]> {
        match self {
            Self::Items(items) => Some(items),
            _ => None,
        }
    }

    /// A dictionary's value.
    pub(super) fn get(&self, key: &str) -> Option<&Self> {
        self.items()?.as_chunks().0.iter().find(|[name, _]| *name == Literal::Text(key)).map(|[_, value]| value)
    }

    /// A tuple of sizes.
    pub(super) fn shape(&self) -> Option<Vec<u64>> {
        let size = |item: &Self| match item {
            // Python 2 marks its long integers.
            Self::Word(word) => word.trim_end_matches('L').parse().ok(),
            _ => None,
        };
        self.items()?.iter().map(size).collect()
    }
}
