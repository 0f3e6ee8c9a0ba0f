-- +goose Up
-- In every table, box is projections.BoxKey.
CREATE TABLE mailbox.boxes (
    key      uuid PRIMARY KEY,
    id       text        NOT NULL,
    revision bigint      NOT NULL,
    hash     bytea       NOT NULL,
    time     timestamptz NOT NULL,
    last_id  bigint      NOT NULL
) WITH (fillfactor = 50);
CREATE INDEX ON mailbox.boxes (id COLLATE "C");

-- The latest event on each subject of a box's policy.
CREATE TABLE mailbox.settings (
    box     uuid,
    subject text,
    type    text  NOT NULL,
    data    bytea NOT NULL,
    PRIMARY KEY (box, subject)
);

CREATE TABLE mailbox.folders (
    box        uuid,
    id         bigint,
    parent     bigint NOT NULL, -- 0 for the root
    name       text   NOT NULL,
    path       text   NOT NULL,
    attributes bytea  NOT NULL,
    modseq     bigint NOT NULL,
    objects    bigint NOT NULL DEFAULT 0,
    unread     bigint NOT NULL DEFAULT 0,
    bytes      bigint NOT NULL DEFAULT 0,
    PRIMARY KEY (box, id)
) WITH (fillfactor = 50);
CREATE INDEX ON mailbox.folders (parent, box, name);

-- What never changes is apart from what does, so that a flag rewrites no search index and a copy
-- repeats no content. Content stays when its objects are deleted: auditors still see it.
CREATE TABLE mailbox.contents (
    box      uuid,
    revision bigint,
    sent     bigint NOT NULL, -- the Date attribute in microseconds, for sorting
    terms    bytea  NOT NULL, -- postings.Terms: see terms.go, and projections/search for their index
    content  bytea  NOT NULL, -- domain.Content
    found    bytea  NOT NULL, -- domain.Searchable: what the store read in the payload
    PRIMARY KEY (box, revision)
) WITH (toast_tuple_target = 8160);
ALTER TABLE mailbox.contents ALTER COLUMN terms SET STORAGE EXTERNAL; -- hashes do not compress

CREATE TABLE mailbox.objects (
    box       uuid,
    id        bigint,
    folder    bigint  NOT NULL,
    content   bigint  NOT NULL,
    size      bigint  NOT NULL,
    sent      bigint  NOT NULL,
    modseq    bigint  NOT NULL,
    seen      boolean NOT NULL,
    flags     text[]  NOT NULL,
    flag_keys text[]  NOT NULL, -- the flags but \Seen, folded, behind a prefix for the box
    receipts  jsonb,
    PRIMARY KEY (box, id)
);
CREATE INDEX ON mailbox.objects (box, sent, id);
-- These do not begin with box, so that the planner cannot take them for the primary key.
CREATE INDEX ON mailbox.objects (folder, box, id);
CREATE INDEX ON mailbox.objects (content, box);
CREATE INDEX ON mailbox.objects (seen, box, id);
CREATE INDEX ON mailbox.objects USING gin (flag_keys) WITH (fastupdate = off) WHERE flag_keys <> '{}';

-- Objects that are gone from the users' view, as they last were.
CREATE TABLE mailbox.vanished (
    box      uuid,
    id       bigint,
    folder   bigint      NOT NULL,
    content  bigint      NOT NULL, -- 0 once it is purged
    size     bigint      NOT NULL,
    flags    text[]      NOT NULL,
    receipts jsonb,
    modseq   bigint      NOT NULL,
    time     timestamptz NOT NULL,
    PRIMARY KEY (box, id)
);
CREATE INDEX ON mailbox.vanished (box, time, id);

CREATE TABLE mailbox.deposit_keys (
    box         uuid,
    key         bytea,
    object      bigint NOT NULL,
    folder      bigint NOT NULL,
    fingerprint bytea  NOT NULL,
    revision    bigint NOT NULL,
    PRIMARY KEY (box, key)
);

-- Which contents use which blobs.
CREATE TABLE mailbox.blobs (
    name    text,
    box     uuid,
    content bigint,
    PRIMARY KEY (name, box, content)
);
CREATE INDEX ON mailbox.blobs (box, content);

-- The rows follow from events. due and attempts are working state.
CREATE TABLE mailbox.fetches (
    box      uuid,
    object   bigint,
    due      timestamptz NOT NULL DEFAULT now(),
    attempts integer     NOT NULL DEFAULT 0,
    PRIMARY KEY (box, object)
);
CREATE INDEX ON mailbox.fetches (due);

-- What the sweeper asks about each box. Only finished is working state: after a rebuild
-- the sweeper takes the last steps of each removal again, which is harmless.
CREATE TABLE mailbox.retention (
    box      uuid PRIMARY KEY,
    oldest   bigint,                     -- the time in microseconds of the oldest secret, if there is one
    period   bigint,                     -- the box's own retention in microseconds, if it has one
    holds    text[] NOT NULL DEFAULT '{}',
    removed  bigint NOT NULL DEFAULT 0,  -- secrets are removed through this revision
    finished bigint NOT NULL DEFAULT 0   -- and their blobs and keys are destroyed through this one
);
CREATE INDEX ON mailbox.retention (oldest) WHERE period IS NULL AND holds = '{}';
CREATE INDEX ON mailbox.retention ((oldest + period)) WHERE period > 0 AND holds = '{}';
CREATE INDEX ON mailbox.retention (removed) WHERE finished < removed;

-- The blobs of purged contents, until the removal is finished.
CREATE TABLE mailbox.released (
    box     uuid,
    content bigint,
    name    text,
    PRIMARY KEY (box, content, name)
);

-- For purging. They are partial so that the planner cannot take them for a primary key.
CREATE INDEX ON mailbox.vanished (box, content) WHERE content > 0;
CREATE INDEX ON mailbox.deposit_keys (box, revision) WHERE revision > 0;
CREATE INDEX ON mailbox.objects (box, ((receipts -> 0 ->> 'at')::bigint)) WHERE receipts IS NOT NULL;
CREATE INDEX ON mailbox.vanished (box, ((receipts -> 0 ->> 'at')::bigint)) WHERE receipts IS NOT NULL;
