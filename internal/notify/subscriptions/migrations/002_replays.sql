-- +goose Up
-- The revision of the box when the subscription was last moved to a token; null if it never was.
-- The column owed is left for nodes of the first release.
ALTER TABLE subscriptions.subscriptions ADD COLUMN replay_through bigint;
