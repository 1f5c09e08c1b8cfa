CREATE OR REFRESH STREAMING TABLE moves (CONSTRAINT counted EXPECT (qty > 0) ON VIOLATION DROP ROW)
AS SELECT *, _metadata.file_name AS file
FROM STREAM read_files('/Volumes/raw/moves', format => 'json', schemaHints => 'at TIMESTAMP');

CREATE OR REFRESH STREAMING TABLE stock_history;
CREATE FLOW history AS AUTO CDC INTO stock_history FROM STREAM(moves) KEYS (sku)
APPLY AS DELETE WHEN op = 'D' SEQUENCE BY at COLUMNS sku, qty, at STORED AS SCD TYPE 2 TRACK HISTORY ON qty;

CREATE OR REFRESH STREAMING TABLE stock;
CREATE FLOW latest AS AUTO CDC INTO stock FROM STREAM(moves) KEYS (sku)
APPLY AS DELETE WHEN op = 'D' APPLY AS TRUNCATE WHEN op = 'T' SEQUENCE BY at COLUMNS * EXCEPT (op, _rescued_data);

CREATE OR REFRESH MATERIALIZED VIEW stock_report (CONSTRAINT few EXPECT (versions < 3)) AS
SELECT h.sku, count(*) AS versions, max(h.__start_at) AS changed, max(s.qty) AS qty, sort_array(collect_list(h.qty)) AS counts
FROM stock_history h LEFT JOIN stock s USING (sku)
GROUP BY h.sku;
