-- +goose Up
-- In every table, box is projections.BoxKey.
CREATE TABLE search.boxes (
    box     uuid PRIMARY KEY,
    indexed bigint NOT NULL, -- its contents through this revision are in segments, or removed
    waiting bigint NOT NULL  -- the bytes of terms that have come since the last segment
) WITH (fillfactor = 50);

-- A segment has the contents whose revisions follow those of the one before, up to its own.
CREATE TABLE search.segments (
    box     uuid,
    through bigint,
    size    bigint NOT NULL,
    PRIMARY KEY (box, through)
);

-- postings.Chunk
CREATE TABLE search.chunks (
    box        uuid,
    segment    bigint,
    first_term bytea NOT NULL,
    last_term  bytea,
    data       bytea NOT NULL,
    PRIMARY KEY (box, segment, last_term)
) WITH (toast_tuple_target = 8160);
ALTER TABLE search.chunks ALTER COLUMN data SET STORAGE EXTERNAL;
