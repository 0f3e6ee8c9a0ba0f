-- +goose Up
CREATE TABLE channels.channels (
    id          text PRIMARY KEY,
    owner       text        NOT NULL,
    correlator  bytea,                           -- the SHA-256 of the client's, if it gave one
    secret      text        NOT NULL UNIQUE,     -- the end of the callback URL
    kind        text        NOT NULL,
    settings    bytea       NOT NULL,            -- channels.Settings
    lifetime    interval    NOT NULL,
    expires     timestamptz NOT NULL,
    held        timestamptz NOT NULL DEFAULT now(), -- an open poll keeps the channel until then
    receiver    bigint      NOT NULL DEFAULT 0,  -- counts polls and sockets; only the latest may take
    node        text,                            -- where the latest one is
    refusing    boolean     NOT NULL DEFAULT false, -- the last offer found the queue full
    push_due    timestamptz,                     -- when to push next; ahead while a node is pushing
    push_tries  integer     NOT NULL DEFAULT 0,
    poll_until  timestamptz,                     -- the end of a large poll
    UNIQUE (owner, correlator)
) WITH (fillfactor = 70);
CREATE INDEX ON channels.channels (expires);
CREATE INDEX ON channels.channels (push_due) WHERE push_due IS NOT NULL;

-- Rows are added under the lock of their channel's row, so seq is the order of arrival.
CREATE TABLE channels.queue (
    channel    text REFERENCES channels.channels ON DELETE CASCADE,
    seq        bigint GENERATED ALWAYS AS IDENTITY,
    arrived    timestamptz NOT NULL DEFAULT clock_timestamp(),
    media_type text        NOT NULL,
    body       bytea       NOT NULL,
    box        text,   -- null if it was posted to the callback URL
    revision   bigint, -- a removal through this revision of the box drops it
    PRIMARY KEY (channel, seq)
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000);
CREATE INDEX ON channels.queue (box, revision) WHERE box IS NOT NULL;
