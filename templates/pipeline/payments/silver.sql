CREATE OR REFRESH STREAMING TABLE silver.payments
COMMENT 'Each payment as it stands now';

CREATE FLOW latest_payments AS AUTO CDC INTO silver.payments
FROM STREAM(bronze.payment_events)
KEYS (payment_id)
APPLY AS DELETE WHEN status = 'cancelled'
SEQUENCE BY updated_at
COLUMNS * EXCEPT (source_file, _rescued_data);
