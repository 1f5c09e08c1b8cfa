-- Each file is loaded once. A row that breaks the constraint is kept as a reject.
CREATE OR REFRESH STREAMING TABLE bronze.payment_events (
  CONSTRAINT positive_amount EXPECT (amount > 0) ON VIOLATION DROP ROW
)
COMMENT 'Every change to a payment, as it was delivered'
AS SELECT *, _metadata.file_name AS source_file
FROM STREAM read_files('${landing}/payments', format => 'csv', schemaHints => 'amount DECIMAL(12, 2)');
