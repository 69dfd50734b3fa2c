-- What labs may build on, and what `qcwatch export` writes. A view or a column may be added, never renamed or dropped.
-- CROSS JOIN fixes the order of the loops, so that tables keyed by injection are always entered by their key.

CREATE INDEX decision_by_injection ON decision (injection_id) WHERE injection_id IS NOT NULL;

CREATE VIEW injections AS
SELECT a.instrument, a.name AS assay, i.id AS injection_id, i.sample, i.data_file, i.type, i.level, i.lot,
    i.study_group, i.batch, i.run_order, i.acquired_at, i.at AS dated_at, i.received_at, i.revision,
    i.excluded AS excluded_by_operator, i.verdict, i.reasons, r.name AS rules, substr(r.digest, 1, 12) AS rules_digest,
    i.position AS sort_key
FROM assay a
CROSS JOIN injection i ON i.assay_id = a.id
LEFT JOIN rule_set r ON r.id = i.rule_set_id;

CREATE VIEW results AS
SELECT a.instrument, a.name AS assay, i.id AS injection_id, i.sample, i.data_file, i.type, i.level, i.lot, i.batch,
    i.run_order, i.acquired_at, i.at AS dated_at, i.verdict AS injection_verdict,
    n.name AS analyte, n.is_standard AS is_internal_standard, n.internal_standard,
    x.area, x.height, x.is_area, x.response, x.rt, x.width, x.mz_error_ppm, x.ion_ratio, x.nominal, x.concentration,
    x.dilution, coalesce(b.value, p.back_calculated) AS back_calculated,
    CASE WHEN u.slot IS NULL THEN b.remark ELSE 'not reportable' END AS remark, x.excluded,
    i.excluded OR coalesce((
        SELECT d.action = 'exclude' FROM decision d
        WHERE d.injection_id = i.id AND d.analyte = n.name AND d.action IN ('exclude', 'include')
        ORDER BY d.id DESC LIMIT 1
    ), 0) AS excluded_by_operator,
    i.position AS sort_key
FROM assay a
CROSS JOIN injection i ON i.assay_id = a.id
CROSS JOIN analyte n ON n.assay_id = a.id
CROSS JOIN result x ON x.injection_id = i.id AND x.slot = n.slot
LEFT JOIN back_calculation b ON b.injection_id = i.id AND b.slot = x.slot
LEFT JOIN curve_point p ON p.injection_id = i.id AND p.slot = x.slot
LEFT JOIN unreportable u ON u.assay_id = a.id AND u.batch = i.batch AND u.slot = x.slot;

CREATE VIEW violations AS
SELECT a.instrument, a.name AS assay, i.id AS injection_id, i.sample, i.data_file, i.type, i.level, i.lot, i.batch,
    i.at AS dated_at, i.verdict AS injection_verdict, n.name AS analyte, x.metric, r.name AS rule, x.value, x.z,
    x.mean, x.sd, (x.rejecting & r.bit) != 0 AS rejects, x.beyond_tolerance, i.position AS sort_key
FROM assay a
CROSS JOIN injection i ON i.assay_id = a.id
CROSS JOIN violation x ON x.injection_id = i.id
CROSS JOIN analyte n ON n.assay_id = a.id AND n.slot = x.slot
CROSS JOIN rule r ON x.rules & r.bit;

-- A curve is known by its analyte and first calibrant, since its row's id does not outlast a replay.
CREATE VIEW curves AS
SELECT a.instrument, a.name AS assay, n.name AS analyte, c.injection_id AS first_injection_id, c.batch,
    c.at AS dated_at, c.status, c.model, c.gamma, c.guideline, c.intercept, c.slope, c.coefficients, c.lloq, c.uloq,
    c.sdr_limit, c.reasons, c.position AS sort_key
FROM assay a
CROSS JOIN curve c ON c.assay_id = a.id
CROSS JOIN analyte n ON n.assay_id = a.id AND n.slot = c.slot
WHERE c.status IS NOT NULL;

CREATE VIEW curve_points AS
SELECT a.instrument, a.name AS assay, n.name AS analyte, c.injection_id AS first_injection_id, c.batch,
    i.id AS injection_id, i.sample, i.data_file, i.level, i.at AS dated_at, p.nominal, p.response, p.sdr,
    p.back_calculated, p.within AS within_tolerance, p.excluded AS left_out, p.reason, i.position AS sort_key
FROM assay a
CROSS JOIN curve c ON c.assay_id = a.id
CROSS JOIN analyte n ON n.assay_id = a.id AND n.slot = c.slot
CROSS JOIN curve_point p ON p.curve_id = c.id
CROSS JOIN injection i ON i.id = p.injection_id
WHERE c.status IS NOT NULL;

CREATE VIEW drifts AS
SELECT a.instrument, a.name AS assay, n.name AS analyte, b.level, b.lot, b.batch, i.at AS dated_at, h.n,
    h.area AS hull_area, h.centroid_x, h.centroid_y, ob.batch AS reference_batch,
    abs((h.centroid_x - o.centroid_x) * (h.centroid_y - o.centroid_y)) / 2 AS inter_d,
    h.centroid_y / o.centroid_y - 1 AS shift, h.tolerance, b.position AS sort_key
FROM assay a
CROSS JOIN drift_batch b ON b.assay_id = a.id
CROSS JOIN hull h ON h.assay_id = a.id AND h.number = b.number
CROSS JOIN analyte n ON n.assay_id = a.id AND n.slot = h.slot
LEFT JOIN injection i ON i.assay_id = a.id AND i.position = b.position
LEFT JOIN drift_reference r ON r.assay_id = a.id AND r.series = b.series AND r.slot = h.slot
LEFT JOIN hull o ON o.assay_id = a.id AND o.number = r.number AND o.slot = h.slot
LEFT JOIN drift_batch ob ON ob.assay_id = a.id AND ob.number = r.number;

CREATE VIEW verdicts AS
SELECT a.instrument, a.name AS assay, v.id AS verdict_id, v.issued_at, i.id AS injection_id, i.sample, i.data_file,
    i.type, i.level, i.batch, v.revision, v.verdict, v.reasons, r.name AS rules, substr(r.digest, 1, 12) AS rules_digest,
    NOT EXISTS (SELECT 1 FROM verdict later WHERE later.injection_id = i.id AND later.id > v.id) AS is_current
FROM verdict v
JOIN injection i ON i.id = v.injection_id
JOIN assay a ON a.id = i.assay_id
JOIN rule_set r ON r.id = v.rule_set_id;

CREATE VIEW decisions AS
SELECT coalesce(a.instrument, json_extract(d.details, '$.instrument')) AS instrument, a.name AS assay,
    d.id AS decision_id, d.at AS decided_at, d.by AS decided_by, d.action, d.reason,
    d.injection_id, i.sample, i.data_file, i.batch, d.analyte, d.after_injection_id, d.details
FROM decision d
LEFT JOIN assay a ON a.id = d.assay_id
LEFT JOIN injection i ON i.id = d.injection_id;

CREATE VIEW incidents AS
SELECT instrument, assay, id AS incident_id, kind, state, severity, gate, cause, summary, injection_id, opened_at,
    acknowledged_at, acknowledged_by, resolved_at, flaps
FROM incident;

CREATE VIEW files AS
SELECT a.instrument, a.name AS assay, f.path, f.state, f.message, f.modified_at, f.seen_at
FROM file f
JOIN assay a ON a.id = f.assay_id
WHERE f.state != 'unrelated';
