import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.analysis.NoSuchTableException;
import org.apache.spark.sql.catalyst.expressions.UnsafeProjection;
import org.apache.spark.sql.connector.catalog.*;
import org.apache.spark.sql.connector.expressions.Transform;
import org.apache.spark.sql.connector.read.*;
import org.apache.spark.sql.connector.write.*;
import org.apache.spark.sql.connector.write.streaming.*;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;

/** Tables in memory that take MERGE, which AUTO CDC needs, and several streams at once, which Spark's files do not. */
@SuppressWarnings("deprecation")
public class MemoryCatalog implements TableCatalog {
  static final Map<Identifier, Stored> TABLES = new ConcurrentHashMap<>();
  String name;

  public void initialize(String name, CaseInsensitiveStringMap options) { this.name = name; }
  public String name() { return name; }
  public Identifier[] listTables(String[] namespace) { throw new UnsupportedOperationException(); }
  public void renameTable(Identifier from, Identifier to) { throw new UnsupportedOperationException(); }
  public boolean dropTable(Identifier id) { return TABLES.remove(id) != null; }

  public Table loadTable(Identifier id) throws NoSuchTableException {
    if (!TABLES.containsKey(id)) throw new NoSuchTableException(id);
    return TABLES.get(id);
  }

  public Table createTable(Identifier id, StructType schema, Transform[] partitions, Map<String, String> properties) {
    return TABLES.computeIfAbsent(id, key -> new Stored(id.name(), schema, new HashMap<>(properties)));
  }

  public Table alterTable(Identifier id, TableChange... changes) {
    for (TableChange change : changes) {
      if (change instanceof TableChange.SetProperty set) TABLES.get(id).properties.put(set.property(), set.value());
      if (change instanceof TableChange.AddColumn) throw new UnsupportedOperationException();
    }
    return TABLES.get(id);
  }

  static class Stored implements SupportsRead, SupportsRowLevelOperations, SupportsWrite, TruncatableTable {
    final String name;
    final StructType schema;
    final Map<String, String> properties;
    InternalRow[] rows = {};

    Stored(String name, StructType schema, Map<String, String> properties) {
      this.name = name;
      this.schema = schema;
      this.properties = properties;
    }

    public String name() { return name; }
    public StructType schema() { return schema; }
    public Map<String, String> properties() { return properties; }
    
    public boolean truncateTable() { rows = new InternalRow[0]; return true; }
    public ScanBuilder newScanBuilder(CaseInsensitiveStringMap options) { return () -> new Rows(schema, rows); }
    public WriteBuilder newWriteBuilder(LogicalWriteInfo info) { return writing(false); }

    public Set<TableCapability> capabilities() {
      return Set.of(TableCapability.BATCH_READ, TableCapability.BATCH_WRITE, TableCapability.STREAMING_WRITE);
    }

    public RowLevelOperationBuilder newRowLevelOperationBuilder(RowLevelOperationInfo info) {
      return () -> new RowLevelOperation() {
        public Command command() { return info.command(); }
        public ScanBuilder newScanBuilder(CaseInsensitiveStringMap options) { return () -> new Rows(schema, rows); }
        public WriteBuilder newWriteBuilder(LogicalWriteInfo write) { return writing(true); }
      };
    }

        synchronized void add(WriterCommitMessage[] messages, boolean replaces) {
      List<InternalRow> all = new ArrayList<>(replaces ? List.of() : List.of(rows));
      for (WriterCommitMessage message : messages) all.addAll(((Written) message).rows());
      rows = all.toArray(InternalRow[]::new);
    }

    WriteBuilder writing(boolean replaces) {
      return new WriteBuilder() {
        public BatchWrite buildForBatch() {
          return new BatchWrite() {
            public DataWriterFactory createBatchWriterFactory(PhysicalWriteInfo info) { return new Writers(schema); }
            public void commit(WriterCommitMessage[] messages) { add(messages, replaces); }
            public void abort(WriterCommitMessage[] messages) {}
          };
        }

        public StreamingWrite buildForStreaming() {
          return new StreamingWrite() {
            public StreamingDataWriterFactory createStreamingWriterFactory(PhysicalWriteInfo info) { return new Writers(schema); }
            public void commit(long epoch, WriterCommitMessage[] messages) { add(messages, false); }
            public void abort(long epoch, WriterCommitMessage[] messages) {}
          };
        }
      };
    }
  }

  record Written(List<InternalRow> rows) implements WriterCommitMessage {}

  record Writers(StructType schema) implements DataWriterFactory, StreamingDataWriterFactory {
    public DataWriter<InternalRow> createWriter(int partition, long task, long epoch) { return createWriter(partition, task); }

    public DataWriter<InternalRow> createWriter(int partition, long task) {
      List<InternalRow> rows = new ArrayList<>();
      UnsafeProjection projection = UnsafeProjection.create(schema);
      return new DataWriter<>() {
        public void write(InternalRow row) { rows.add(projection.apply(row).copy()); }
        public WriterCommitMessage commit() { return new Written(rows); }
        public void abort() {}
        public void close() {}
      };
    }
  }

  record Rows(StructType readSchema, InternalRow[] rows) implements Scan, Batch, InputPartition, PartitionReaderFactory {
    public Batch toBatch() { return this; }
    public InputPartition[] planInputPartitions() { return new InputPartition[] {this}; }
    public PartitionReaderFactory createReaderFactory() { return this; }

    public PartitionReader<InternalRow> createReader(InputPartition partition) {
      return new PartitionReader<>() {
        int position = -1;
        public boolean next() { return ++position < rows.length; }
        public InternalRow get() { return rows[position]; }
        public void close() {}
      };
    }
  }
}
