//! Stretches of a token stream, as the network reads them.

/// Runs of `span` tokens, each after `history` tokens that are read but predict nothing.
pub(crate) struct Spans {
    pub history: usize,
    pub span: usize,
    /// Span after span; `None` outside the stream.
    pub tokens: Vec<Option<usize>>,
}

impl Spans {
    pub fn new(
        stream: &[u32],
        starts: impl IntoIterator<Item = usize>,
        history: usize,
        span: usize,
    ) -> Self {
        let token = |place: usize| Some(*stream.get(place.checked_sub(history)?)? as usize);
        let places = starts.into_iter().flat_map(|start| start..start + history + span);
        Self { history, span, tokens: places.map(token).collect() }
    }

    /// The tokens of one span, with its history.
    pub fn length(&self) -> usize {
        self.history + self.span
    }

    pub fn count(&self) -> usize {
        self.tokens.len() / self.length()
    }

    /// How long before a span's prediction one of its tokens came; `None` if it comes after.
    pub fn age(&self, prediction: usize, token: usize) -> Option<usize> {
        (self.history + prediction).checked_sub(token)
    }
}
