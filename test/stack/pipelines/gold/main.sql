CREATE OR REFRESH MATERIALIZED VIEW members_by_tier AS
SELECT tier, count(*) AS members, TIMESTAMP '2026-01-01 10:00:00.123999' AS since,
  transform(sort_array(collect_list(member)), id -> named_struct('member_id', id, 'fee', 2.50)) AS roll
FROM members WHERE __end_at IS NULL GROUP BY tier;

CREATE OR REFRESH STREAMING TABLE member_changes AS SELECT member, tier FROM STREAM(members__events);
