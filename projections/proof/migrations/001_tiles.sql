-- +goose Up
-- Up to 256 hashes of one level, side by side. Only the last tile of a level ever changes, by growing.
CREATE TABLE proof.tiles (
    level    integer,
    n        bigint,
    position bigint NOT NULL, -- in the log, of the event that began the tile
    hashes   bytea  NOT NULL,
    PRIMARY KEY (level, n)
);
ALTER TABLE proof.tiles ALTER COLUMN hashes SET STORAGE EXTERNAL;
CREATE INDEX ON proof.tiles (position) WHERE level = 0;
