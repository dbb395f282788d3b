import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.*;
import org.apache.kafka.streams.kstream.*;

/** The jobs in Kafka Streams. Arguments: JOB BROKERS APP INPUT OUTPUT STATE. */
public class Streams {
  public record Event(String key, long ts, long value, String page) {}

  public record Total(long count, long sum) {}

  public record Row(String key, long start, long end, long count, long sum) {}

  public record Cents(String key, long ts, long cents) {}

  static final ObjectMapper JSON = new ObjectMapper();

  static <T> Serde<T> json(Class<T> type) {
    var reader = JSON.readerFor(type);
    var writer = JSON.writerFor(type);
    return Serdes.serdeFrom(
        (topic, value) -> {
          try {
            return value == null ? null : writer.writeValueAsBytes(value);
          } catch (IOException error) {
            throw new UncheckedIOException(error);
          }
        },
        (topic, bytes) -> {
          try {
            return bytes == null ? null : reader.<T>readValue(bytes);
          } catch (IOException error) {
            throw new UncheckedIOException(error);
          }
        });
  }

  /** The state is read and written for every event, so it is 16 bytes and not JSON. */
  static final Serde<Total> TOTAL = Serdes.serdeFrom(
      (topic, total) -> total == null ? null : ByteBuffer.allocate(16).putLong(total.count).putLong(total.sum).array(),
      (topic, bytes) -> bytes == null ? null : new Total(ByteBuffer.wrap(bytes).getLong(0), ByteBuffer.wrap(bytes).getLong(8)));

  static void windowed(KStream<byte[], Event> events, String output) {
    events
        // Only the key and the number go through the repartition topic.
        .map((key, event) -> KeyValue.pair(event.key, event.value))
        .groupByKey(Grouped.with(Serdes.String(), Serdes.Long()))
        .windowedBy(TimeWindows.ofSizeAndGrace(Duration.ofMinutes(1), Duration.ofHours(2)))
        .aggregate(
            () -> new Total(0, 0),
            (key, value, total) -> new Total(total.count + 1, total.sum + value),
            Materialized.with(Serdes.String(), TOTAL))
        .suppress(Suppressed.untilWindowCloses(Suppressed.BufferConfig.unbounded()))
        .toStream()
        .map((at, total) -> KeyValue.pair(
            at.key(), new Row(at.key(), at.window().start(), at.window().end(), total.count, total.sum)))
        .to(output, Produced.with(Serdes.String(), json(Row.class)));
  }

  static void stateless(KStream<byte[], Event> events, String output) {
    events
        .filter((key, event) -> event.value >= 500)
        .mapValues(event -> new Cents(event.key, event.ts, event.value * 100))
        .to(output, Produced.with(Serdes.ByteArray(), json(Cents.class)));
  }

  public static void main(String[] args) {
    var builder = new StreamsBuilder();
    // An event's message has its time as timestamp, so the default extractor will do.
    var events = builder.stream(args[3], Consumed.with(Serdes.ByteArray(), json(Event.class)));
    if (args[0].equals("windowed")) windowed(events, args[4]);
    else stateless(events, args[4]);
    start(builder, args, args[0].equals("windowed") ? BEHIND : PROMPT);
  }

  /** The milliseconds between Thalweg's commits: while it keeps up, and at most while it works off a backlog. */
  static final int PROMPT = 100, BEHIND = 1000;

  /** Runs a topology with the settings of every race. */
  static void start(StreamsBuilder builder, String[] args, int commitInterval) {
    var settings = new Properties();
    settings.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, args[1]);
    settings.put(StreamsConfig.APPLICATION_ID_CONFIG, args[2]);
    settings.put(StreamsConfig.STATE_DIR_CONFIG, args[5]);
    settings.put(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, StreamsConfig.EXACTLY_ONCE_V2);
    settings.put(StreamsConfig.COMMIT_INTERVAL_MS_CONFIG, commitInterval);
    settings.put(StreamsConfig.TOPOLOGY_OPTIMIZATION_CONFIG, StreamsConfig.OPTIMIZE);
    settings.put(StreamsConfig.producerPrefix("batch.size"), 200_000);

    var streams = new KafkaStreams(builder.build(), settings);
    Runtime.getRuntime().addShutdownHook(new Thread(streams::close));
    streams.start();
  }
}
