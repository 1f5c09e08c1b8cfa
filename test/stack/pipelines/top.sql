CREATE OR REFRESH MATERIALIZED VIEW largest_tier AS SELECT max_by(tier, members) AS tier FROM members_by_tier;
