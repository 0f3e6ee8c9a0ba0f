-- +goose Up
-- Working state: the columns of mailbox.contents for a long text, worked out ahead of its event. See prepared.go.
CREATE TABLE mailbox.prepared (
    box     uuid        NOT NULL,
    digest  bytea       NOT NULL, -- the SHA-256 of the content column
    id      bigint GENERATED ALWAYS AS IDENTITY,
    created timestamptz NOT NULL DEFAULT now(),
    sent    bigint      NOT NULL,
    terms   bytea       NOT NULL,
    found   bytea       NOT NULL,
    PRIMARY KEY (box, digest, id)
);
ALTER TABLE mailbox.prepared ALTER COLUMN terms SET STORAGE EXTERNAL;
