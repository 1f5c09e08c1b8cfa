-- The job scd2 writes unified_customer_scd2. On AWS, each of its runs starts this pipeline.
CREATE OR REFRESH MATERIALIZED VIEW gold.paid_by_state
COMMENT 'Settled payments, by the state in which the customer lives now'
AS SELECT c.state, count(*) AS payments, sum(p.amount) AS paid
FROM silver.payments p
LEFT JOIN unified_customer_scd2 c ON c.customer_id = p.customer_id AND c.__end_at IS NULL
WHERE p.status = 'settled'
GROUP BY c.state;
