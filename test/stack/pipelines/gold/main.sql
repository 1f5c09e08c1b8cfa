CREATE OR REFRESH MATERIALIZED VIEW members_by_tier AS
SELECT tier, count(*) AS members FROM members WHERE __end_at IS NULL GROUP BY tier;

CREATE OR REFRESH STREAMING TABLE member_changes AS SELECT member, tier FROM STREAM(members__events);
