CREATE TABLE account (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    name_key TEXT NOT NULL UNIQUE, -- without letter case
    password_hash TEXT NOT NULL,
    read_only INTEGER NOT NULL,
    created_at TEXT NOT NULL
);

CREATE TABLE sign_in (
    token_digest TEXT PRIMARY KEY, -- so that a copy of the store signs nobody in
    account_id INTEGER NOT NULL REFERENCES account ON DELETE CASCADE,
    expires_at TEXT NOT NULL
) WITHOUT ROWID;

-- Holds all that a chart needs of each point, so that a long history leaves the table's wide rows unread.
CREATE INDEX injection_by_level ON injection (
    assay_id, type, level, position, at, batch, lot, excluded, baseline_id, value_columns
);
