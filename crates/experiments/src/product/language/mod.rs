//! Encrypted next-token prediction, from tokens to logits, beside the SEAL peer's query.

mod readout;
mod subject;

use anyhow::{Result, ensure};

use self::subject::{Subject, Turn};
use crate::table::{Interval, row};
use crate::timing::largest_error;
use crate::{Options, Table, deep};

/// The tokens of each context that is compared with plaintext, and of the prompt that is timed.
const CONTEXT: usize = 32;
const PROMPT: usize = 64;
/// Tokens are timed after so many others, when a state has reached its full size.
const SETTLED: usize = 192;
/// The tokens that are timed in each round.
const TIMED: usize = 8;
const MAX_ERROR: f64 = 0.05;

/// The times of one round, in milliseconds.
struct Round {
    seal: f64,
    token: f64,
    server: f64,
    prompt: f64,
}

pub fn language(options: &Options) -> Result<Table> {
    let mut table = Table::new(
        "model contexts top1_match error error_bound token_ms server_ms seal_ms share_of_seal \
         prompt_in_tokens request_kB reply_kB key_MB state_MB ring log2_modulus",
    );
    let mut readouts = Table::new("model client_ms server_ms token_ms");
    for subject in subject::all(options)? {
        let (contexts, same, error, bound) = agreement(options, &subject)?;
        let (rounds, last, state_bytes) = rounds(options, &subject)?;
        let each = |of: fn(&Round) -> f64| rounds.iter().map(of).collect::<Interval>();
        let (name, parameters) =
            (subject.model.architecture(), &subject.client.contract().parameters);
        table.push(row![
            name,
            contexts,
            same,
            error,
            bound,
            each(|round| round.token),
            each(|round| round.server),
            each(|round| round.seal),
            each(|round| round.token / round.seal),
            each(|round| round.prompt / round.token),
            last.request_bytes as f64 / 1e3,
            last.reply_bytes as f64 / 1e3,
            subject.client.contract().eval_key_bytes() as f64 / 1e6,
            state_bytes as f64 / 1e6,
            parameters.ring(),
            parameters.log2_modulus()
        ]);
        if let Some([client, server]) = readout::times(options, &subject)? {
            readouts.push(row![name, client, server, each(|round| round.token)]);
        }
    }
    table.annex("readout", readouts);
    Ok(table)
}

/// On up to 200 contexts through the text, or as many as fit the budget: how many there were, how many
/// have the plaintext model's best token, and the largest error and bound of a logit.
fn agreement(options: &Options, subject: &Subject) -> Result<(usize, usize, f64, f64)> {
    let best = |logits: &[f64]| (0..logits.len()).max_by(|&a, &b| logits[a].total_cmp(&logits[b]));
    let (start, wanted) = (std::time::Instant::now(), options.pick(200, 1));
    let (mut contexts, mut same, mut error, mut bound) = (0, 0, 0f64, 0f64);
    for run in subject.tokens.chunks_exact(subject.tokens.len() / wanted).take(wanted) {
        // The last token goes by itself, as it would in a text that is being written.
        let (context, mut text) = (&run[..CONTEXT], subject.text()?);
        text.send(&context[..CONTEXT - 1])?;
        let (next, exact) = (text.turn(context)?.next, subject.exact(context)?);

        same += usize::from(best(&next.logits) == best(&exact));
        (error, bound) =
            (error.max(largest_error(&next.logits, &exact)), bound.max(next.error_bound));
        contexts += 1;
        if start.elapsed().as_secs_f64() > options.budget {
            break;
        }
    }
    ensure!(error < MAX_ERROR, "a logit is off by {error:.1e}");
    Ok((contexts, same, error, bound))
}

/// In each round SEAL answers its query, and then we read a prompt and write some tokens. It also gives
/// the last turn, and the bytes of the state.
fn rounds(options: &Options, subject: &Subject) -> Result<(Vec<Round>, Turn, usize)> {
    // Another schedule would take minutes to read that many.
    let is_packed = subject.client.contract().steps_in_push() > 1;
    let (mut length, timed) = if is_packed && !options.quick { (SETTLED, TIMED) } else { (2, 1) };
    let mut text = subject.text()?;
    let (mut last, mut rounds) = (text.turn(&subject.tokens[..length])?, Vec::new());

    for _ in 0..options.repeats() {
        let seal = deep::peer_query_ms(options)?;
        let prompt = subject.text()?.turn(&subject.tokens[..PROMPT])?.total_ms;
        let (mut token, mut server) = (0.0, 0.0);
        for _ in 0..timed {
            length += 1;
            last = text.turn(&subject.tokens[..length])?;
            (token, server) = (token + last.total_ms, server + last.server_ms);
        }
        rounds.push(Round {
            seal,
            token: token / timed as f64,
            server: server / timed as f64,
            prompt,
        });
    }

    let error = largest_error(&last.next.logits, &subject.exact(&subject.tokens[..length])?);
    ensure!(error < MAX_ERROR, "after {length} tokens, a logit is off by {error:.1e}");
    Ok((rounds, last, text.state_bytes()?))
}
