-- +goose Up
-- A checkpoint names the last event applied, and not just its position, so that a log which
-- was replaced under a read model is noticed.
CREATE TABLE projections.checkpoints (
    name     text PRIMARY KEY,
    position bigint NOT NULL DEFAULT 0,
    stream   text   NOT NULL DEFAULT '',
    revision bigint NOT NULL DEFAULT 0,
    event    uuid   NOT NULL DEFAULT '00000000-0000-0000-0000-000000000000'
) WITH (fillfactor = 10);

-- advance opens every batch. Its row lock orders the nodes, and its error undoes the batch of one that came second.
-- +goose StatementBegin
CREATE FUNCTION projections.advance(text, bigint, bigint, text, bigint, uuid) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    UPDATE projections.checkpoints SET position = $3, stream = $4, revision = $5, event = $6
    WHERE name = $1 AND position = $2;
    IF NOT FOUND THEN
        RAISE EXCEPTION 'another node has advanced projection %', $1 USING ERRCODE = 'MC001';
    END IF;
END $$;
-- +goose StatementEnd
