-- Times are ISO 8601 in UTC. Tables are private; the views are what labs may build on.

CREATE TABLE rule_set (
    id INTEGER PRIMARY KEY,
    digest TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    settings TEXT NOT NULL, -- JSON, with `extends` worked in
    first_used_at TEXT NOT NULL
);

CREATE TABLE assay (
    id INTEGER PRIMARY KEY,
    instrument TEXT NOT NULL,
    name TEXT NOT NULL,
    rule_set_id INTEGER REFERENCES rule_set,
    fingerprint TEXT, -- of the rules and the program that judged it
    generation TEXT, -- new with each judging, so that a process can tell that its memory is current
    rejudge_from TEXT, -- the first position whose verdict is out of date; NULL when none is
    problems TEXT NOT NULL DEFAULT '[]',
    watch_list TEXT NOT NULL DEFAULT '[]',
    evidence_id INTEGER,
    samples_since_qc INTEGER NOT NULL DEFAULT 0,
    awaited TEXT, -- JSON: what the sequence list plans next; NULL without a list
    UNIQUE (instrument, name)
);

CREATE TABLE analyte (
    assay_id INTEGER NOT NULL REFERENCES assay,
    slot INTEGER NOT NULL,
    name TEXT NOT NULL,
    is_standard INTEGER NOT NULL,
    internal_standard TEXT,
    PRIMARY KEY (assay_id, slot),
    UNIQUE (assay_id, name)
) WITHOUT ROWID;

-- Each path as it was last seen.
CREATE TABLE file (
    id INTEGER PRIMARY KEY,
    assay_id INTEGER NOT NULL REFERENCES assay,
    path TEXT NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('stored', 'waiting', 'refused', 'unrelated')),
    message TEXT,
    signature TEXT, -- the watcher's note of what it read, so that a restart need not read it again
    modified_at TEXT NOT NULL,
    seen_at TEXT NOT NULL,
    UNIQUE (assay_id, path)
);
CREATE INDEX file_by_state ON file (assay_id, state, modified_at);

-- Each content that was stored.
CREATE TABLE source (
    id INTEGER PRIMARY KEY,
    assay_id INTEGER NOT NULL REFERENCES assay,
    path TEXT NOT NULL,
    digest TEXT NOT NULL,
    format TEXT NOT NULL,
    warnings TEXT NOT NULL,
    open_ended INTEGER NOT NULL,
    modified_at TEXT NOT NULL,
    received_at TEXT NOT NULL
);
CREATE INDEX source_by_digest ON source (assay_id, digest);
CREATE INDEX source_by_path ON source (assay_id, path);
CREATE INDEX source_by_assay ON source (assay_id);

-- The id keeps the order in which batch names were first seen.
CREATE TABLE batch_name (
    id INTEGER PRIMARY KEY,
    assay_id INTEGER NOT NULL REFERENCES assay,
    name TEXT NOT NULL,
    UNIQUE (assay_id, name)
);

CREATE TABLE injection (
    id INTEGER PRIMARY KEY,
    assay_id INTEGER NOT NULL REFERENCES assay,
    name_key TEXT NOT NULL, -- the data file, else the sample, without letter case
    occasion TEXT NOT NULL, -- what tells it from others of that name: its time, else its batch or file
    position TEXT NOT NULL, -- sorts in acquisition order
    at TEXT NOT NULL, -- acquired_at, else the time of its file
    received_at TEXT NOT NULL,
    revised_at TEXT NOT NULL,
    modified_at TEXT NOT NULL, -- of the newest file that carries it
    revision INTEGER NOT NULL,
    -- As exported.
    sample TEXT,
    data_file TEXT,
    acquired_at TEXT,
    run_order INTEGER,
    stated_type TEXT NOT NULL,
    stated_level TEXT,
    stated_lot TEXT,
    stated_group TEXT,
    stated_batch TEXT,
    batch_from TEXT CHECK (batch_from IN ('column', 'file', 'folder')),
    value_columns TEXT NOT NULL, -- those of `result` that its export has, joined by commas
    analyte_count INTEGER NOT NULL,
    -- As judged, under the rules and the operators' decisions.
    type TEXT NOT NULL,
    level TEXT,
    lot TEXT,
    study_group TEXT,
    batch TEXT,
    excluded INTEGER NOT NULL DEFAULT 0,
    verdict TEXT NOT NULL DEFAULT 'none',
    reasons TEXT NOT NULL DEFAULT '[]',
    rule_set_id INTEGER REFERENCES rule_set,
    baseline_id INTEGER,
    panel_deviation TEXT, -- JSON: the panel's median deviation by metric, in the metric's tolerances
    UNIQUE (assay_id, name_key, occasion)
);
CREATE UNIQUE INDEX injection_in_order ON injection (assay_id, position);
CREATE INDEX injection_by_batch ON injection (assay_id, batch, position);
CREATE INDEX injection_by_type ON injection (assay_id, type, position);

CREATE TABLE revision (
    injection_id INTEGER NOT NULL REFERENCES injection,
    number INTEGER NOT NULL,
    source_id INTEGER NOT NULL REFERENCES source,
    digest TEXT NOT NULL,
    stated TEXT NOT NULL, -- JSON: the injection's columns in this export
    -- More than one is current where files share an injection but no analyte, as the two polarities do.
    current INTEGER NOT NULL,
    PRIMARY KEY (injection_id, number)
) WITHOUT ROWID;

-- Keyed by injection first and indexed no other way: an index by analyte makes a wide commit many times slower.
CREATE TABLE result (
    injection_id INTEGER NOT NULL,
    slot INTEGER NOT NULL,
    revision INTEGER NOT NULL,
    area REAL, height REAL, is_area REAL, response REAL, rt REAL, width REAL, mz_error_ppm REAL, ion_ratio REAL,
    concentration REAL, nominal REAL, dilution REAL,
    excluded INTEGER NOT NULL DEFAULT 0, -- by the vendor's software
    PRIMARY KEY (injection_id, slot)
) WITHOUT ROWID;

CREATE TABLE superseded_result (
    injection_id INTEGER NOT NULL,
    slot INTEGER NOT NULL,
    revision INTEGER NOT NULL,
    area REAL, height REAL, is_area REAL, response REAL, rt REAL, width REAL, mz_error_ppm REAL, ion_ratio REAL,
    concentration REAL, nominal REAL, dilution REAL,
    excluded INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (injection_id, revision, slot)
) WITHOUT ROWID;

-- Every verdict that was ever issued.
CREATE TABLE verdict (
    id INTEGER PRIMARY KEY,
    injection_id INTEGER NOT NULL REFERENCES injection,
    revision INTEGER NOT NULL,
    rule_set_id INTEGER NOT NULL REFERENCES rule_set,
    verdict TEXT NOT NULL,
    reasons TEXT NOT NULL,
    issued_at TEXT NOT NULL
);
CREATE INDEX verdict_by_injection ON verdict (injection_id);

CREATE TABLE decision (
    id INTEGER PRIMARY KEY,
    assay_id INTEGER REFERENCES assay, -- NULL for one that concerns no single assay
    action TEXT NOT NULL,
    at TEXT NOT NULL,
    by TEXT NOT NULL,
    reason TEXT NOT NULL,
    after_injection_id INTEGER REFERENCES injection, -- its place in the sequence
    injection_id INTEGER REFERENCES injection,
    analyte TEXT,
    details TEXT NOT NULL
);
CREATE INDEX decision_by_assay ON decision (assay_id);

CREATE TRIGGER decision_is_never_changed BEFORE UPDATE ON decision
BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
CREATE TRIGGER decision_is_never_deleted BEFORE DELETE ON decision
BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
CREATE TRIGGER verdict_is_never_changed BEFORE UPDATE ON verdict
BEGIN SELECT RAISE(ABORT, 'issued verdicts are append-only'); END;
CREATE TRIGGER verdict_is_never_deleted BEFORE DELETE ON verdict
BEGIN SELECT RAISE(ABORT, 'issued verdicts are append-only'); END;

-- What follows is worked out from the above, and is written again when an injection is judged again.

CREATE TABLE finding (
    injection_id INTEGER NOT NULL,
    number INTEGER NOT NULL,
    check_name TEXT NOT NULL,
    severity TEXT NOT NULL,
    message TEXT NOT NULL,
    offenders TEXT NOT NULL, -- JSON: [analyte, metric, detail] of the worst
    extent INTEGER NOT NULL,
    PRIMARY KEY (injection_id, number)
) WITHOUT ROWID;

CREATE TABLE rule (bit INTEGER PRIMARY KEY, name TEXT NOT NULL);
INSERT INTO rule VALUES
    (1, '1-3s'), (2, '2-2s'), (4, 'R-4s'), (8, '2of3-2s'), (16, '3-1s'), (32, '4-1s'), (64, '12x'), (128, '10x'),
    (256, '9x'), (512, '8x'), (1024, '6x'), (2048, '7T'), (4096, '1-2s'), (8192, 'ewma'), (16384, 'cusum'),
    (32768, 'moving-range'), (65536, 'missing'), (131072, 'tolerance');

-- One row a value, however many rules it broke: a shifted panel breaks most of them at once.
CREATE TABLE violation (
    injection_id INTEGER NOT NULL,
    slot INTEGER NOT NULL,
    metric TEXT NOT NULL,
    rules INTEGER NOT NULL, -- a sum of rule.bit
    rejecting INTEGER NOT NULL, -- those among them that reject
    value REAL,
    z REAL,
    mean REAL,
    sd REAL,
    beyond_tolerance INTEGER NOT NULL,
    since_injection_id INTEGER, -- where CUSUM puts the start of the change
    PRIMARY KEY (injection_id, slot, metric)
) WITHOUT ROWID;

CREATE TABLE baseline (
    id INTEGER PRIMARY KEY,
    assay_id INTEGER NOT NULL,
    digest TEXT NOT NULL,
    metrics TEXT NOT NULL, -- joined by commas
    numbers BLOB NOT NULL, -- little-endian doubles by slot, metric, and (mean, SD)
    UNIQUE (assay_id, digest)
);

-- A control's values as they were charted, for the metrics that are derived and so may differ from `result`.
CREATE TABLE charted (
    injection_id INTEGER PRIMARY KEY,
    metrics TEXT NOT NULL,
    numbers BLOB NOT NULL -- little-endian doubles by slot and metric
);

-- The checks' memory after the injection at `position`. Any of these may be dropped.
CREATE TABLE checkpoint (
    assay_id INTEGER NOT NULL,
    position TEXT NOT NULL,
    injections INTEGER NOT NULL,
    memory BLOB NOT NULL,
    UNIQUE (assay_id, position)
);
