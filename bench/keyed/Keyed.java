import java.time.Duration;
import java.util.function.BiFunction;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.kstream.*;
import org.apache.kafka.streams.processor.api.*;
import org.apache.kafka.streams.state.*;

/** The jobs of pipeline.ts. The topics are partitioned by their keys, so none needs a repartition topic. */
public class Keyed {
  public record Payment(String id, long ts, long amount, String note) {}

  public record Result(String id, long ts, long first, long second) {}

  interface Counted {
    long count();

    long sum();
  }

  public record Totals(long count, long sum) implements Counted {}

  public record Profile(long count, long sum, String note) implements Counted {}

  static final Serde<Payment> PAYMENT = Streams.json(Payment.class);

  static Result both(Payment a, Payment b) {
    return new Result(a.id, a.ts, a.amount, b.amount);
  }

  /** A state for each key in RocksDB, behind the record cache, and a result for each record. */
  static <S extends Counted> KStream<String, Result> perKey(
      StreamsBuilder builder, KStream<String, Payment> payments, Class<S> type, S initial, BiFunction<S, Payment, S> next) {
    var store = Stores.keyValueStoreBuilder(Stores.persistentKeyValueStore("state"), Serdes.String(), Streams.json(type));
    builder.addStateStore(store.withCachingEnabled());
    return payments.processValues(() -> new ContextualFixedKeyProcessor<String, Payment, Result>() {
      KeyValueStore<String, S> states;

      @Override
      public void init(FixedKeyProcessorContext<String, Result> context) {
        super.init(context);
        states = context.getStateStore("state");
      }

      @Override
      public void process(FixedKeyRecord<String, Payment> record) {
        var payment = record.value();
        var stored = states.get(record.key());
        var state = next.apply(stored == null ? initial : stored, payment);
        states.put(record.key(), state);
        context().forward(record.withValue(new Result(payment.id, payment.ts, state.count(), state.sum())));
      }
    }, "state");
  }

  public static void main(String[] args) {
    var builder = new StreamsBuilder();
    var topics = args[3].split(",");
    var left = builder.stream(topics[0], Consumed.with(Serdes.String(), PAYMENT));
    var results = switch (args[0]) {
      case "join" -> left.join(
          builder.stream(topics[1], Consumed.with(Serdes.String(), PAYMENT)),
          Keyed::both,
          JoinWindows.ofTimeDifferenceAndGrace(Duration.ofMinutes(1), Duration.ofSeconds(10)),
          StreamJoined.with(Serdes.String(), PAYMENT, PAYMENT));
      case "table" -> left.join(builder.table(topics[1], Consumed.with(Serdes.String(), PAYMENT)), Keyed::both);
      case "totals" -> perKey(builder, left, Totals.class, new Totals(0, 0),
          (old, payment) -> new Totals(old.count + 1, old.sum + payment.amount));
      default -> perKey(builder, left, Profile.class, new Profile(0, 0, ""),
          (old, payment) -> new Profile(old.count + 1, old.sum + payment.amount, payment.note));
    };
    results.to(args[4], Produced.with(Serdes.String(), Streams.json(Result.class)));
    Streams.start(builder, args, Streams.BEHIND);
  }
}
