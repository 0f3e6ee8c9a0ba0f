-- +goose Up
CREATE TABLE log.events (
    position bigint PRIMARY KEY, -- 1, 2, 3... in commit order
    revision bigint NOT NULL,    -- 1, 2, 3... within the stream
    id       uuid   NOT NULL,
    stream   bytea  NOT NULL,    -- UTF-8, as bytes so that no collation or encoding has a say
    type     text   NOT NULL,
    data     bytea  NOT NULL,
    UNIQUE (stream, revision)
) WITH (toast_tuple_target = 8160);

-- Most of an event is ciphertext, which does not compress.
ALTER TABLE log.events ALTER COLUMN data SET STORAGE EXTERNAL;

-- +goose StatementBegin
CREATE FUNCTION log.refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the event log is append-only: % is refused', TG_OP;
END $$;
-- +goose StatementEnd

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON log.events
    FOR EACH STATEMENT EXECUTE FUNCTION log.refuse_change();

-- append commits a group of appends, each to a different stream. counts has an element for each
-- append and the other arguments have one for each event. On return, head is the newest position
-- from before the call, and positions holds each append's last position, or 0 for a conflict.
--
-- It is a procedure so that it can commit by itself: the lock is never held while the server
-- waits for a client.
-- +goose StatementBegin
CREATE PROCEDURE log.append(
    counts integer[], streams bytea[], revisions bigint[], ids uuid[], types text[], payloads bytea[],
    INOUT head bigint, INOUT positions bigint[]
) LANGUAGE plpgsql AS $$
DECLARE
    places bigint[] := array_fill(NULL::bigint, ARRAY[cardinality(ids)]); -- NULL: not to be written
    newest bigint;
    lo     integer;
    hi     integer := 0;
    n      integer;
    name   bytea;
    actual bigint;
BEGIN
    IF current_setting('synchronous_commit') NOT IN ('on', 'remote_apply') THEN
        SET LOCAL synchronous_commit = on;
    END IF;

    -- Postgres releases the lock only after the commit is visible, so positions follow commit order.
    PERFORM pg_advisory_xact_lock('log.events'::regclass::oid::integer, 0);
    SELECT coalesce(max(e.position), 0) INTO head FROM log.events e;
    newest := head;
    positions := '{}';

    FOREACH n IN ARRAY counts LOOP
        lo := hi + 1;
        hi := hi + n;
        name := streams[lo];
        SELECT e.revision INTO actual FROM log.events e WHERE e.stream = name ORDER BY e.revision DESC LIMIT 1;
        IF coalesce(actual, 0) = revisions[lo] - 1 THEN
            FOR i IN lo..hi LOOP
                newest := newest + 1;
                places[i] := newest;
            END LOOP;
            positions := positions || newest;
        ELSE
            -- It is a repeat if the same IDs already sit at the same revisions.
            positions := positions || (
                SELECT CASE WHEN array_agg(e.id ORDER BY e.revision) = ids[lo:hi] THEN max(e.position) ELSE 0 END
                FROM log.events e
                WHERE e.stream = name AND e.revision BETWEEN revisions[lo] AND revisions[hi]);
        END IF;
    END LOOP;

    INSERT INTO log.events (position, revision, id, stream, type, data)
    SELECT * FROM (
        SELECT unnest(places) AS place, unnest(revisions), unnest(ids), unnest(streams), unnest(types), unnest(payloads)
    ) e WHERE e.place IS NOT NULL;
    COMMIT;
END $$;
-- +goose StatementEnd
