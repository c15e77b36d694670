import com.fasterxml.jackson.databind.ObjectMapper;
import io.apicurio.registry.serde.avro.NonRecordContainer;
import io.apicurio.registry.utils.converter.avro.AvroData;
import io.debezium.converters.CloudEventsConverter;
import io.debezium.embedded.Connect;
import io.debezium.engine.DebeziumEngine;
import io.debezium.transforms.ExtractNewRecordState;
import io.debezium.transforms.outbox.EventRouter;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.util.*;
import org.apache.avro.generic.GenericDatumWriter;
import org.apache.avro.io.EncoderFactory;
import org.apache.kafka.common.header.internals.RecordHeaders;
import org.apache.kafka.connect.json.JsonConverter;
import org.apache.kafka.connect.source.SourceRecord;
import org.apache.kafka.connect.storage.Converter;
import org.apache.kafka.connect.storage.SimpleHeaderConverter;
import org.apache.kafka.connect.transforms.Transformation;

/** Has Debezium read the tables, and writes what each converter makes of its records. Takes a database's URL and a file. */
public class Write {
  static final Map<String, List<Map<String, Object>>> written = new TreeMap<>();

  public static void main(String[] args) throws Exception {
    Transformation<SourceRecord> flatten = new ExtractNewRecordState<>(), outbox = new EventRouter<>();
    flatten.configure(Map.of());
    outbox.configure(Map.of("table.fields.additional.placement", "type:header:eventType"));
    Converter json = converter(new JsonConverter(), Map.of());
    Converter cloud = converter(new CloudEventsConverter(), Map.of("serializer.type", "json", "data.serializer.type", "json"));

    for (String mode : List.of("adaptive", "connect")) {
      for (SourceRecord record : snapshot(URI.create(args[0]), mode)) {
        String table = record.topic().substring(record.topic().lastIndexOf('.') + 1);
        if (table.equals("orders")) {
          add("json " + mode, flatten.apply(record), json);
          addAvro("avro " + mode, flatten.apply(record));
        } else if (mode.equals("adaptive") && table.equals("lines")) add("cloudevents", record, cloud);
        else if (mode.equals("adaptive") && table.equals("outbox")) add("outbox", outbox.apply(record), json);
      }
    }
    new ObjectMapper().writeValue(new File(args[1]), written);
    System.exit(0);
  }

  static Converter converter(Converter converter, Map<String, String> settings) {
    converter.configure(settings, false);
    return converter;
  }

  static List<SourceRecord> snapshot(URI url, String timeMode) {
    String[] login = url.getUserInfo().split(":");
    Properties settings = new Properties();
    settings.putAll(Map.of("database.hostname", url.getHost(), "database.port", "" + url.getPort(), "database.user", login[0],
        "database.password", login[1], "database.dbname", url.getPath().substring(1), "plugin.name", "pgoutput"));
    settings.putAll(Map.of("name", timeMode, "connector.class", "io.debezium.connector.postgresql.PostgresConnector",
        "offset.storage", "org.apache.kafka.connect.storage.MemoryOffsetBackingStore", "topic.prefix", "shop",
        "snapshot.mode", "initial", "slot.name", timeMode, "time.precision.mode", timeMode));
    List<SourceRecord> records = Collections.synchronizedList(new ArrayList<>());
    Thread engine = new Thread(DebeziumEngine.create(Connect.class).using(settings).notifying(event -> records.add(event.value())).build());
    engine.start();
    while (records.size() < 6 && engine.isAlive()) Thread.onSpinWait();
    return new ArrayList<>(records);
  }

  static void add(String name, SourceRecord record, Converter converter) {
    RecordHeaders added = new RecordHeaders();
    byte[] value = converter.fromConnectData(record.topic(), added, record.valueSchema(), record.value());
    Map<String, String> headers = new TreeMap<>();
    record.headers().forEach(header -> added.add(header.key(),
        new SimpleHeaderConverter().fromConnectHeader(record.topic(), header.key(), header.schema(), header.value())));
    added.forEach(header -> headers.put(header.key(), text(header.value())));
    String key = text(converter(new JsonConverter(), Map.of()).fromConnectData(record.topic(), record.keySchema(), record.key()));
    keep(name, Map.of("key", key, "headers", headers, "value", text(value)));
  }

  /** Confluent's converter is not on Maven Central. Apicurio's has the same mapping from Connect's schemas to Avro's. */
  static void addAvro(String name, SourceRecord record) throws Exception {
    AvroData data = new AvroData(10);
    var schema = data.fromConnectSchema(record.valueSchema());
    Object value = data.fromConnectData(record.valueSchema(), record.value());
    var bytes = new ByteArrayOutputStream();
    new GenericDatumWriter<Object>(schema).write(value instanceof NonRecordContainer<?> plain ? plain.getValue() : value,
        EncoderFactory.get().directBinaryEncoder(bytes, null));
    keep(name, Map.of("schema", schema.toString(), "base64", Base64.getEncoder().encodeToString(bytes.toByteArray())));
  }

  static void keep(String name, Map<String, Object> record) {
    written.computeIfAbsent(name, unused -> new ArrayList<>()).add(new TreeMap<>(record));
  }

  static String text(byte[] bytes) {
    return bytes == null ? "" : new String(bytes, StandardCharsets.UTF_8);
  }
}
