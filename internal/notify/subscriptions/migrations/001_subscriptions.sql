-- +goose Up
CREATE TABLE subscriptions.subscriptions (
    id         text PRIMARY KEY,
    box        text        NOT NULL,
    subscriber text        NOT NULL,
    correlator bytea,                -- the SHA-256 of the client's, if it gave one
    settings   bytea       NOT NULL, -- changes.Settings
    channel    text,                 -- set if it delivers to a channel in this database
    expires    timestamptz NOT NULL,
    live_from  bigint      NOT NULL, -- the revision of the box when it was made
    position   text        NOT NULL, -- the restart token of what has been delivered
    index      bigint      NOT NULL DEFAULT 1, -- of the next list
    version    bigint      NOT NULL DEFAULT 0, -- rises with each change to the columns from position on
    sending    text,                 -- where the list with that index ends, once a callback may have seen it
    owed       boolean     NOT NULL DEFAULT false, -- lists were dropped, so the next goes out even if empty
    lease      text,                 -- names the attempt that is under way
    due        timestamptz,          -- nothing is sent before; then a sweep finds it
    failures   integer     NOT NULL DEFAULT 0,
    UNIQUE (box, subscriber, correlator)
) WITH (fillfactor = 50);
CREATE INDEX ON subscriptions.subscriptions (expires);
CREATE INDEX ON subscriptions.subscriptions (due) WHERE due IS NOT NULL;
CREATE INDEX ON subscriptions.subscriptions (channel);
