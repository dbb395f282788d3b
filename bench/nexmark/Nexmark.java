import java.time.Duration;
import java.util.Set;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.kstream.*;

/**
 * The raced queries of pipeline.ts. People and auctions are keyed by their ids and bids by their auctions, so the first
 * step of most needs no repartition topic. Records are cut down to the fields that are needed before they are stored.
 * Results go out as updates, through the record cache, which is less work than holding them back until they are final.
 */
public class Nexmark {
  public record Person(
      long id, String name, String email, String creditCard, String city, String state, long dateTime, String extra) {}

  public record Auction(
      long id, String itemName, String description, long initialBid, long reserve, long dateTime, long expires,
      long seller, long category, String extra) {}

  public record Bid(long auction, long bidder, long price, String channel, String url, long dateTime, String extra) {}

  public record Terms(long seller, long category, long dateTime, long expires) {}

  public record Offer(long auction, long bidder, long price, long dateTime, long seller, long category) {}

  public record Seller(String name, String city, String state, long start) {}

  public record Total(long count, long sum) {}

  public record Suggestion(String id, String name, String city, String state) {}

  public record Average(String id, long average) {}

  public record Hot(String id, long auction, long count) {}

  public record Highest(String id, long auction, long bidder, long price) {}

  public record Newcomer(String id, String name, long start) {}

  public record Winner(String id, long seller, long bidder, long price) {}

  static final Serde<String> TEXT = Serdes.String();
  static final Serde<Long> LONG = Serdes.Long();
  static final Serde<Offer> OFFER = Streams.json(Offer.class);
  static final Serde<Seller> SELLER = Streams.json(Seller.class);
  static final Duration WINDOW = Duration.ofSeconds(10);
  static final Set<String> LOCAL = Set.of("OR", "ID", "CA");

  static final StreamsBuilder builder = new StreamsBuilder();
  static String[] topics;

  /** Closers, whose keys are negative, are of no use here. */
  static <T> KStream<String, T> input(int index, Class<T> type) {
    return builder.stream(topics[index], Consumed.with(TEXT, Streams.json(type))).filter((key, value) -> key.charAt(0) != '-');
  }

  static long windowOf(long time) {
    return time - time % WINDOW.toMillis();
  }

  static Offer higher(Offer a, Offer b) {
    return b.price > a.price || (b.price == a.price && b.dateTime < a.dateTime) ? b : a;
  }

  static KStream<String, Seller> sellers() {
    return input(0, Person.class).mapValues(person -> new Seller(person.name, person.city, person.state, windowOf(person.dateTime)));
  }

  static KTable<String, Offer> winningBids() {
    var terms = input(0, Auction.class)
        .mapValues(auction -> new Terms(auction.seller, auction.category, auction.dateTime, auction.expires))
        .toTable(Materialized.with(TEXT, Streams.json(Terms.class)));
    return input(1, Bid.class)
        .join(terms, (Bid bid, Terms open) -> bid.dateTime < open.dateTime || bid.dateTime > open.expires
            ? null
            : new Offer(bid.auction, bid.bidder, bid.price, bid.dateTime, open.seller, open.category))
        .filter((key, offer) -> offer != null)
        .groupByKey(Grouped.with(TEXT, OFFER))
        .reduce(Nexmark::higher);
  }

  static KStream<String, Suggestion> q3() {
    var local = sellers().filter((key, seller) -> LOCAL.contains(seller.state)).toTable(Materialized.with(TEXT, SELLER));
    return input(1, Auction.class)
        .filter((key, auction) -> auction.category == 10)
        .mapValues(auction -> auction.seller)
        .toTable(Materialized.with(TEXT, LONG))
        .join(local, (Long seller) -> seller.toString(), (Long id, Seller seller) -> seller)
        .toStream()
        .filter((key, seller) -> seller != null)
        .mapValues((key, seller) -> new Suggestion(key, seller.name, seller.city, seller.state));
  }

  static KStream<String, Average> q4() {
    return winningBids()
        .groupBy((key, offer) -> KeyValue.pair(Long.toString(offer.category), offer.price), Grouped.with(TEXT, LONG))
        .aggregate(
            () -> new Total(0, 0),
            (key, price, total) -> new Total(total.count + 1, total.sum + price),
            (key, price, total) -> new Total(total.count - 1, total.sum - price),
            Materialized.with(TEXT, Streams.json(Total.class)))
        .toStream()
        .mapValues((key, total) -> new Average(key, total.sum / Math.max(1, total.count)));
  }

  static KStream<String, Hot> q5() {
    return input(0, Bid.class)
        .mapValues(bid -> bid.price)
        .groupByKey(Grouped.with(TEXT, LONG))
        .windowedBy(TimeWindows.ofSizeWithNoGrace(WINDOW).advanceBy(Duration.ofSeconds(2)))
        .count()
        .toStream()
        .mapValues((at, count) -> new Hot(Long.toString(at.window().start()), Long.parseLong(at.key()), count))
        .groupBy((at, hot) -> hot.id, Grouped.with(TEXT, Streams.json(Hot.class)))
        .reduce((a, b) -> b.count > a.count || (b.count == a.count && b.auction < a.auction) ? b : a)
        .toStream();
  }

  /** The highest of each auction first, so that few bids go through the repartition topic. */
  static KStream<String, Highest> q7() {
    return input(0, Bid.class)
        .mapValues(bid -> new Offer(bid.auction, bid.bidder, bid.price, bid.dateTime, 0, 0))
        .groupByKey(Grouped.with(TEXT, OFFER))
        .windowedBy(TimeWindows.ofSizeWithNoGrace(WINDOW))
        .reduce(Nexmark::higher)
        .toStream()
        .groupBy((at, offer) -> Long.toString(at.window().start()), Grouped.with(TEXT, OFFER))
        .reduce(Nexmark::higher)
        .toStream()
        .mapValues((key, offer) -> new Highest(key, offer.auction, offer.bidder, offer.price));
  }

  /** Two tables by person and window. A join of streams would need a grace as long as the repartition topic's disorder. */
  static KStream<String, Newcomer> q8() {
    var opened = input(1, Auction.class)
        .map((key, auction) -> KeyValue.pair(auction.seller + " " + windowOf(auction.dateTime), 1L))
        .groupByKey(Grouped.with(TEXT, LONG))
        .count();
    return sellers()
        .map((key, seller) -> KeyValue.pair(key + " " + seller.start, new Newcomer(key, seller.name, seller.start)))
        .toTable(Materialized.with(TEXT, Streams.json(Newcomer.class)))
        .join(opened, (newcomer, count) -> newcomer)
        .toStream();
  }

  static KStream<String, Winner> q9() {
    return winningBids().toStream().mapValues((key, offer) -> new Winner(key, offer.seller, offer.bidder, offer.price));
  }

  static <T> void write(KStream<String, T> results, Class<T> type, String topic) {
    results.to(topic, Produced.with(TEXT, Streams.json(type)));
  }

  public static void main(String[] args) {
    topics = args[3].split(",");
    switch (args[0]) {
      case "q3" -> write(q3(), Suggestion.class, args[4]);
      case "q4" -> write(q4(), Average.class, args[4]);
      case "q5" -> write(q5(), Hot.class, args[4]);
      case "q7" -> write(q7(), Highest.class, args[4]);
      case "q8" -> write(q8(), Newcomer.class, args[4]);
      default -> write(q9(), Winner.class, args[4]);
    }
    Streams.start(builder, args, Streams.BEHIND);
  }
}
