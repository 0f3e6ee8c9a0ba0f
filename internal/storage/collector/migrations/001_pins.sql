-- +goose Up
-- Until it expires, a pin keeps a blob. Afterwards it marks the blob as one that may be an orphan.
CREATE TABLE collector.pins (
    id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name    text        NOT NULL,
    expires timestamptz NOT NULL
);
CREATE INDEX ON collector.pins (name);

-- A blob that is being deleted. Until the row goes or expires, no deposit commits that blob.
CREATE TABLE collector.deletions (
    name    text,
    id      bigint GENERATED ALWAYS AS IDENTITY,
    expires timestamptz NOT NULL,
    PRIMARY KEY (name, id)
);
