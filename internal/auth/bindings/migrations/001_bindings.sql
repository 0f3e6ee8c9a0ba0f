-- +goose Up
CREATE TABLE sip.bindings (
    identity      text        NOT NULL,
    client        text        NOT NULL,
    mcdata_id     text        NOT NULL,
    tag           text        NOT NULL,
    bound         timestamptz NOT NULL,
    expires       timestamptz NOT NULL,
    token_expires timestamptz NOT NULL,
    PRIMARY KEY (identity, client)
);
