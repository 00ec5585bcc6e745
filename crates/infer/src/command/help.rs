//! What the help of each subcommand says after its flags: examples for `-h`, and details too for `--help`.

pub(super) struct Help {
    details: &'static [&'static str],
    pub examples: &'static str,
}

impl Help {
    pub(super) fn long(&self) -> String {
        [self.details, &[self.examples]].concat().join("\n\n")
    }
}

const LARGE_FILES: &str = "Large files:
  A request or a reply of over 64 MiB is handled in pieces of about 16 MiB, or of one batch if that
  is larger. It is still one file with one checksum, of up to 1 TiB. A stream's request is never
  cut. One batch of a deep model can take gigabytes, as `infer plan --examples N --steps N` shows.
  Then encrypt fewer examples at a time, or use --server, which splits them.";

const RETIRED_KEYS: &str = "Retired keys:
  Whether a forged reply decrypts tells a dishonest server a little about the key. So a key is
  retired after one reply that fails, which a file NAME.retired beside it records. It still decrypts.
  With --server, the next run makes a new key, in `renewed-1` inside the old one's folder.
  `infer encrypt` only warns: run `infer keygen`, and hand out the new eval.key and public.key.";

pub(super) const CLASSIFY: Help = Help {
    details: &[
        "A flag that would have no effect is refused, or gets a warning if release 0.1.0 accepted it. The exit
status is 0 for success, 2 for wrong usage and 1 for any other failure.",
        RETIRED_KEYS,
    ],
    examples: "Examples:
  infer --text \"a gorgeous, witty film\"
  infer --model builtin:sentiment --text \"not bad, and never boring\"
  infer --model my-model --input test.tsv --check --output predictions.csv
  infer --server https://hssm.example.com --text \"a dull, lifeless mess\"",
};

pub(super) const PLAN: Help = Help {
    details: &["Keys of --json:
  architecture, model    the kind of network, and the fingerprint of its weights
  client                 equal for models that take one another's keys and requests
  bundle_hash            the hash of the client's files, for --pin
  backend, schedule      what it is planned for
  form, depth            the circuit, and the levels of multiplication that it spends
  parameters             ring_dimension, log2_modulus with the primes for keys, and security_bits
  prime_bits             the size of each prime of a ciphertext
  special_prime_bits     the size of each prime that only keys have
  range                  the largest that a score can be
  error_bound            a score's error, for a request under the secret key
  public_error_bound     the same, under the public key
  truncation_error       the share of those that comes from dropping old steps
  error_proved           false if the two bounds are estimates
  precision              the step to which a client rounds a score
  public_precision       the same, under the public key
  keys                   relinearization, the rotations that need a key, and on a packed plan the
                         limbs (primes) that each key serves
  shape                  the request's examples and steps, and their layout: lanes and span
  batches, operations    the batches of the request, and the counts for each
  bytes                  request, reply and eval_key; null under --profile paper
  notes                  each note and warning that went to standard error"],
    examples: "Examples:
  infer plan --model my-model --examples 1000
  infer plan --model my-model --stream --json",
};

pub(super) const KEYGEN: Help = Help {
    details: &["Keys:
  secret.key    encrypts and decrypts; it stays with the client
  public.key    only encrypts, for a device that must not read the answers
  eval.key      lets the server compute, and never read

  They serve any number of examples, on one schedule, and the other commands follow their key.
  The default keys of a model with no packed plan serve only the CPU, so for a server on a GPU give
  --backend fides."],
    examples: "Example:
  infer keygen --model my-model/client --out keys",
};

pub(super) const ENCRYPT: Help = Help {
    details: &[LARGE_FILES, RETIRED_KEYS],
    examples: "Example:
  infer encrypt --model my-model/client --key keys/secret.key --input test.tsv --out request",
};

pub(super) const EVAL: Help = Help {
    details: &[LARGE_FILES],
    examples: "Example:
  infer eval --model my-model --key keys/eval.key --input request --out reply",
};

pub(super) const DECRYPT: Help = Help {
    details: &[
        "No answer is shown until all of the reply has passed its checks. Never send the scores, or word of a
failure, back to the server.",
        LARGE_FILES,
        RETIRED_KEYS,
    ],
    examples: "Example:
  infer decrypt --model my-model/client --key keys/secret.key --input reply",
};

pub(super) const SERVE: Help = Help {
    details: &[
        "Each limit holds for all models together. Beside them, the server keeps up to 1 GiB of encoded weights
for each schedule. It speaks plain HTTP, so end TLS at a proxy. As it starts, it tries every call that
it needs of its store. Ctrl-C or SIGTERM stops it once the requests under way are done.",
        "A store in S3:
  It needs a build with `--features s3`. The bucket must exist and honour If-None-Match on writes, and
  the server needs the rights to get, put, list and delete under its prefix.

  Credentials come from the first of these that is set. Half of a pair is an error.
    1. AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, perhaps with AWS_SESSION_TOKEN
    2. AWS_PROFILE, AWS_DEFAULT_PROFILE, AWS_SHARED_CREDENTIALS_FILE or AWS_CONFIG_FILE: refused, since
       ~/.aws is never read. `aws configure export-credentials --format env` gives a profile's keys
    3. AWS_ROLE_ARN and AWS_WEB_IDENTITY_TOKEN_FILE: a web identity, as on EKS
    4. AWS_CONTAINER_CREDENTIALS_RELATIVE_URI: the role of an ECS task
    5. AWS_CONTAINER_CREDENTIALS_FULL_URI and AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE: an EKS pod
    6. The machine's own role, with a note. AWS_EC2_METADATA_DISABLED=true makes this an error

  AWS_REGION, or else AWS_DEFAULT_REGION           the bucket's region; by default us-east-1
  AWS_ENDPOINT_URL_S3, or else AWS_ENDPOINT_URL    another S3 server, with https:// or http://
  AWS_VIRTUAL_HOSTED_STYLE_REQUEST=true            the bucket's name is in the host, not in the path
  AWS_SERVER_SIDE_ENCRYPTION, AWS_SSE_KMS_KEY_ID   encryption at rest

  The other settings of the object_store crate pass in the same way, but for its timeout: a transfer
  may take as long as --timeout, and 5 s more. A call that meets a 5xx, a 429, a conflicting write or no
  connection is tried again for a quarter of --timeout, and at most 10 s. If it still fails, the request
  is answered 503 store_unavailable, and is safe to repeat.",
    ],
    examples: "Examples:
  infer serve --model my-model --listen 127.0.0.1:8080
  infer serve --model builtin:sentiment --model topic=models/topic-2
  AWS_REGION=eu-west-1 infer serve --store s3://my-bucket/hssm",
};

pub(super) const STREAMS: Help = Help {
    details: &[
        "A server keeps a stream until it is removed, here or by `infer serve --stream-expiry`. This command
needs no model and no key, and covers all models in the store, the longest idle stream first.",
        "Keys of --json:
  streams, removed    those that are left, and those that were removed. Each has:
    name              as in routes and logs; it gives no right to the stream
    model             the fingerprint of its model
    steps, bytes      the steps that it has taken, and its size in the store
    idle_seconds      the time since its last step",
    ],
    examples: "Examples:
  infer streams --store /var/lib/hssm
  infer streams --store /var/lib/hssm --remove-idle 86400",
};

pub(super) const STREAM: Help = Help {
    details: &[
        "The input holds only the new steps: a CSV or TSV with one a row, or a plain text. This command plays
both roles. With the roles apart, use `infer keygen --stream` and `infer eval --state`.",
        "The state:
  The file of --state is replaced whole when the input ends, and after every --save-every rows. An error
  or Ctrl-C leaves it as it was last saved, and a closed output doesn't stop the run. A state or a key
  that exists goes on with its own schedule.",
        "Keys of --json, beside those of `infer --json`:
  predictions    the last readout
  steps          all so far, those before the state was resumed included
  state_bytes    the size of the state
  bootstraps     always 0",
    ],
    examples: "Examples:
  infer stream --model motions --input monday.csv --state wrist.state --every 50
  infer stream --model motions --input tuesday.csv --state wrist.state --json",
};

pub(super) const COMPLETE: Help = Help {
    details: &[
        "Going on with a text:
  The file of --state holds the tokens in clear, and the secret of the stream that a server keeps for
  them, so it is as secret as the text. It has mode 0600 and at most 64 MiB, and is saved after each
  token. It may be given its own --text again, so a command that was cut short can be repeated.
  If the stream is gone, or the keys are new, the whole text is sent again. With no --state, the
  server's stream is deleted when the command ends.

    infer complete --server URL --state story.json --text \"The game was\" --tokens 20
    infer complete --server URL --state story.json --tokens 20",
        "Through files:
  Client and server take turns, and each keeps a state. A turn adds one token. A reply states how many
  tokens it follows, so it is refused if the server missed a request or took one twice. A request holds
  up to 1024 tokens.

    client=\"infer complete --model lm/client --keys keys --state story.json\"
    $client --text \"The game was\" --out request
    for turn in 1 2 3; do
        infer eval --model lm --key keys/eval.key --state story.state --input request --out reply
        $client --input reply --out request
    done

  For one prediction, `infer encrypt` takes one --text, and `infer decrypt` shows the candidates.",
        "Keys of --json, beside those of `infer --json`:
  candidates            for the token after the prompt: token, id and probability
  text, generated       the whole text, and what this run added to it
  token_milliseconds    for each new token; the first includes the prompt
  error_bound           that of a logit",
    ],
    examples: "Examples:
  infer complete --model my-lm --text \"The game was\" --tokens 20
  infer complete --server https://hssm.example.com --text \"The game was\" --tokens 20 --state story.json",
};

pub(super) const BACKENDS: Help = Help {
    details: &[
        "Keys of --json:
  backends      one for each backend and device:
    backend     as --backend spells it
    device      as --device spells it, or null
    ready       whether it can run here
    detail      what it is, or why it can't run",
        "Keys of --test --json:
  passed        the parts of the conformance suite
  benchmarks    for each run of the small built-in model: backend, circuit, examples, and the check,
                milliseconds and device of `infer --json`

  On a GPU, device has id and peak_bytes. The peak is the fall in its free memory since the backend
  started, so other programs on that GPU distort it.",
    ],
    examples: "Examples:
  infer backends
  infer backends --test
  infer backends --test --backend fides --device 0",
};
