-- +goose Up
-- In every table, box is projections.BoxKey. Content is in mailbox.contents, and events' data in the log.
CREATE TABLE audit.boxes (
    key     uuid PRIMARY KEY,
    id      text COLLATE "C" NOT NULL UNIQUE,
    created timestamptz      NOT NULL,
    removed bigint           NOT NULL DEFAULT 0 -- the last revision whose secret nobody may see
);

-- Times never fall within a box, so bisection of the key finds a time.
CREATE TABLE audit.events (
    box      uuid,
    revision bigint,
    time     timestamptz NOT NULL,
    type     text        NOT NULL,
    actor    text        NOT NULL,
    PRIMARY KEY (box, revision)
);

-- A row for each event that touches a folder. One that is gone keeps its last state.
CREATE TABLE audit.folders (
    box      uuid,
    id       bigint,
    revision bigint,
    parent   bigint  NOT NULL,
    gone     boolean NOT NULL,
    name     text    NOT NULL,
    PRIMARY KEY (box, id, revision)
);

-- The same for objects.
CREATE TABLE audit.objects (
    box          uuid    NOT NULL,
    id           bigint  NOT NULL,
    revision     bigint  NOT NULL,
    folder       bigint  NOT NULL,
    content      bigint  NOT NULL,
    size         bigint  NOT NULL,
    conversation bigint  NOT NULL, -- a hash of its name; 0 for none, and once the content is removed
    emergency    boolean NOT NULL, -- false once the content is removed
    stored       boolean NOT NULL, -- the event is the message's deposit or upload
    gone         boolean NOT NULL,
    flags        text    NOT NULL  -- joined by line feeds, which no flag holds
);
-- A statement chooses its index by stating that index's condition, so no plan depends on statistics.
CREATE UNIQUE INDEX ON audit.objects (box, id, revision) WHERE id > 0;
CREATE INDEX ON audit.objects (box, revision, id) WHERE revision > 0;
CREATE INDEX ON audit.objects (box, conversation, revision) WHERE conversation <> 0;
CREATE INDEX ON audit.objects (id, box, revision) WHERE content = revision;
CREATE INDEX ON audit.objects (id, box, revision) WHERE emergency AND content - revision = 0;

-- Each entry of the access log is here under the nil uuid, and under each box that it concerns.
CREATE TABLE audit.access (
    box      uuid,
    position bigint,
    time     timestamptz NOT NULL,
    actor    text        NOT NULL,
    outcome  text        NOT NULL,
    entry    bytea       NOT NULL, -- audit.Access
    PRIMARY KEY (box, position)
);
