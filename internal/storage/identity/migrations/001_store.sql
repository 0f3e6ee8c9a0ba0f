-- +goose Up
-- One row says which blob store this database belongs to.
CREATE TABLE identity.store (
    only_row   boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    id         uuid   NOT NULL,          -- derived from the root secret
    generation bigint NOT NULL DEFAULT 0 -- of the newest mark that the blob store has been given
);
