"""Classifies reviews that the server can't read, and then asks a new question of the stored ones."""

import hssm

reviews = ["the soundtrack is wonderful", "the actors are dreadful"]

# The client makes keys, and encrypts. The server gets two byte strings, and answers with a third.
client = hssm.Client("builtin:sentiment")
request = client.encrypt(reviews)
reply = hssm.Server("builtin:sentiment").evaluate(client.eval_key, request)
moods = client.decrypt(reply).labels

# Later, the server's owner trains another model for the same client, on text of its own.
nouns = {
    "music": ["music", "songs", "melody", "orchestra", "composer", "tunes", "album", "singing"],
    "acting": ["acting", "cast", "actress", "actor", "performers", "roles", "stars", "players"],
}
verdicts = ["is great", "are awful", "was fine", "seemed dull"]
rows = [
    (f"the {noun} {verdict}", topic)
    for topic in nouns
    for noun in nouns[topic]
    for verdict in verdicts
]
texts, topics = zip(*rows, strict=True)
model = hssm.Classifier(client_from="builtin:sentiment", epochs=10).fit(texts, topics)

# It runs on the request that the server has kept, so the client uploads nothing.
reply = hssm.Server(model).evaluate(client.eval_key, request)
subjects = client.for_model(model).decrypt(reply).labels

for review, mood, subject in zip(reviews, moods, subjects, strict=True):
    print(f"{review}: {mood}, about the {subject}")
assert (moods, subjects) == (["positive", "negative"], ["music", "acting"])
