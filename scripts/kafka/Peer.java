import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.*;
import java.nio.charset.*;
import java.time.Duration;
import java.util.*;
import java.util.concurrent.Future;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.*;
import org.apache.kafka.common.acl.*;
import org.apache.kafka.common.quota.*;
import org.apache.kafka.common.resource.*;
import org.apache.kafka.common.serialization.*;
import org.apache.kafka.connect.json.JsonConverter;

/** Kafka's own clients, as the judge of the tests: one JSON request a line in, one JSON answer a line out. */
public class Peer {
  static final ObjectMapper JSON = new ObjectMapper();
  /** Producers whose transaction is open, by transactional id. */
  static final Map<String, Producer<Object, String>> OPEN = new HashMap<>();

  public static void main(String[] args) throws Exception {
    var in = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    var out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    for (String line; (line = in.readLine()) != null; ) {
      try {
        out.println(JSON.writeValueAsString(Map.of("result", answer(JSON.readTree(line)))));
      } catch (Exception error) {
        out.println(JSON.writeValueAsString(Map.of("error", error.toString())));
      }
    }
    System.exit(0);
  }

  static Object answer(JsonNode request) throws Exception {
    if (request.get("action").asText().equals("connect")) return convert(request.get("json").asText());
    var settings = new HashMap<String, Object>();
    settings.put("bootstrap.servers", request.get("brokers").asText());
    settings.put("retry.backoff.ms", 20);
    request.path("settings").properties().forEach(each -> settings.put(each.getKey(), each.getValue().asText()));
    String action = request.get("action").asText();
    String topic = request.path("topic").asText();
    if (action.equals("produce")) return produce(settings, topic, request.get("messages"));
    if (action.equals("transact")) return transact(settings, topic, request);
    if (action.equals("read")) return read(settings, topic);
    try (var admin = Admin.create(settings)) {
      return administer(admin, action, topic, request);
    }
  }

  /** What Kafka Connect makes of a message, and how it writes that again. */
  static Object convert(String json) {
    try (var converter = new JsonConverter()) {
      converter.configure(Map.of("schemas.enable", true), false);
      var data = converter.toConnectData("topic", json.getBytes(StandardCharsets.UTF_8));
      var again = converter.fromConnectData("topic", data.schema(), data.value());
      return Map.of("value", data.value().toString(), "json", new String(again, StandardCharsets.UTF_8));
    }
  }

  static Object administer(Admin admin, String action, String topic, JsonNode request) throws Exception {
    int partitions = request.path("partitions").asInt();
    switch (action) {
      case "create" -> {
        var config = new HashMap<String, String>();
        request.path("config").properties().forEach(each -> config.put(each.getKey(), each.getValue().asText()));
        var wanted = new NewTopic(topic, Optional.of(partitions), Optional.empty()).configs(config);
        admin.createTopics(List.of(wanted)).all().get();
        awaitLeaders(admin, topic, partitions);
      }
      case "grow" -> {
        if (partitions == 0) partitions = admin.describeTopics(List.of(topic)).allTopicNames().get().get(topic).partitions().size() + 1;
        admin.createPartitions(Map.of(topic, NewPartitions.increaseTo(partitions))).all().get();
        awaitLeaders(admin, topic, partitions);
      }
      case "elect" -> admin.electLeaders(ElectionType.PREFERRED, null).partitions().get();
      case "quota" -> setQuota(admin, request.get("clientId").textValue(), request.get("quota"));
      case "allow" -> allow(admin, request.get("user").asText(), request.get("rights"));
      case "move-leaders" -> moveLeaders(admin);
      case "coordinators" -> {
        String group = request.get("group").asText();
        String transaction = request.get("transaction").asText();
        return Map.of(
            "group", admin.describeConsumerGroups(List.of(group)).all().get().get(group).coordinator().id(),
            "transaction", admin.describeTransactions(List.of(transaction)).description(transaction).get().coordinatorId());
      }
      default -> throw new IllegalArgumentException(action);
    }
    return true;
  }

  /** A client id of null stands for every client, and a limit of null removes it. */
  static void setQuota(Admin admin, String clientId, JsonNode quota) throws Exception {
    var changes = new ArrayList<ClientQuotaAlteration.Op>();
    quota.properties().forEach(each -> changes.add(
        new ClientQuotaAlteration.Op(each.getKey(), each.getValue().isNull() ? null : each.getValue().asDouble())));
    var entity = new ClientQuotaEntity(Collections.singletonMap(ClientQuotaEntity.CLIENT_ID, clientId));
    admin.alterClientQuotas(List.of(new ClientQuotaAlteration(entity, changes))).all().get();
  }

  /** Each right is [resource type, name, operation]. A name that ends in * is a prefix. */
  static void allow(Admin admin, String user, JsonNode rights) throws Exception {
    var bindings = new ArrayList<AclBinding>();
    for (JsonNode right : rights) {
      String name = right.get(1).asText();
      var pattern = name.endsWith("*") ? PatternType.PREFIXED : PatternType.LITERAL;
      var resource = new ResourcePattern(ResourceType.fromString(right.get(0).asText()), name.replace("*", ""), pattern);
      var operation = AclOperation.fromString(right.get(2).asText());
      bindings.add(new AclBinding(resource, new AccessControlEntry("User:" + user, "*", operation, AclPermissionType.ALLOW)));
    }
    admin.createAcls(bindings).all().get();
    for (var binding : bindings) while (admin.describeAcls(binding.toFilter()).values().get().isEmpty()) Thread.sleep(20);
  }

  /** Makes another replica the leader of every partition, in the coordinators' own topics too. */
  static void moveLeaders(Admin admin) throws Exception {
    var names = admin.listTopics(new ListTopicsOptions().listInternal(true)).names().get();
    var moves = new HashMap<TopicPartition, Optional<NewPartitionReassignment>>();
    for (var topic : admin.describeTopics(names).allTopicNames().get().values()) {
      for (var partition : topic.partitions()) {
        var replicas = new ArrayList<>(partition.replicas().stream().map(Node::id).toList());
        Collections.rotate(replicas, -1 - replicas.indexOf(partition.leader() == null ? -1 : partition.leader().id()));
        moves.put(new TopicPartition(topic.name(), partition.partition()), Optional.of(new NewPartitionReassignment(replicas)));
      }
    }
    admin.alterPartitionReassignments(moves).all().get();
    admin.electLeaders(ElectionType.PREFERRED, null).partitions().get();
  }

  static void awaitLeaders(Admin admin, String topic, int partitions) throws Exception {
    var all = new HashMap<TopicPartition, OffsetSpec>();
    for (int partition = 0; partition < partitions; partition++) {
      all.put(new TopicPartition(topic, partition), OffsetSpec.latest());
    }
    for (int attempt = 0; ; attempt++) {
      try {
        admin.listOffsets(all).all().get();
        return;
      } catch (Exception error) {
        if (attempt == 500) throw error;
        Thread.sleep(20);
      }
    }
  }

  static Object produce(Map<String, Object> settings, String topic, JsonNode messages) throws Exception {
    try (var producer = producerOf(settings)) {
      return send(producer, settings, topic, messages);
    }
  }

  /** Adds messages to the transaction of `id`, which stays open unless `end` is "commit" or "abort". */
  static Object transact(Map<String, Object> settings, String topic, JsonNode request) throws Exception {
    String id = request.get("id").asText();
    String end = request.path("end").asText();
    var producer = OPEN.get(id);
    if (producer == null) {
      settings.put("transactional.id", id);
      OPEN.put(id, producer = producerOf(settings));
      producer.initTransactions();
      producer.beginTransaction();
    }
    var sent = send(producer, settings, topic, request.get("messages"));
    if (end.equals("commit")) producer.commitTransaction();
    if (end.equals("abort")) producer.abortTransaction();
    if (!end.isEmpty()) OPEN.remove(id).close();
    return sent;
  }

  /** The setting `serializer.encoding`, or `deserializer.encoding`, of ISO-8859-1 carries any bytes as text. */
  static Producer<Object, String> producerOf(Map<String, Object> settings) {
    settings.putIfAbsent("key.serializer", StringSerializer.class);
    settings.put("value.serializer", StringSerializer.class);
    return new KafkaProducer<>(settings);
  }

  /** A key comes as text, and becomes what the `key.serializer` takes. */
  static Object keyOf(String text, Object serializer) {
    if (text == null) return null;
    return switch (String.valueOf(serializer).replaceAll(".*\\.|Serializer", "")) {
      case "Long" -> Long.valueOf(text);
      case "Integer" -> Integer.valueOf(text);
      case "Double" -> Double.valueOf(text);
      case "UUID" -> UUID.fromString(text);
      default -> text;
    };
  }

  static Charset charsetOf(Map<String, Object> settings) {
    return Charset.forName((String) settings.getOrDefault("serializer.encoding", "UTF-8"));
  }

  static Object send(Producer<Object, String> producer, Map<String, Object> settings, String topic, JsonNode messages) throws Exception {
    var sent = new ArrayList<Future<RecordMetadata>>();
    for (JsonNode message : messages) {
      Integer partition = message.has("partition") ? message.get("partition").asInt() : null;
      Long timestamp = message.has("timestamp") ? message.get("timestamp").asLong() : null;
      Object key = keyOf(message.path("key").textValue(), settings.get("key.serializer"));
      var record = new ProducerRecord<>(topic, partition, timestamp, key, message.path("value").textValue());
      message.path("headers").properties().forEach(
          each -> record.headers().add(each.getKey(), each.getValue().isNull() ? null : each.getValue().asText().getBytes(charsetOf(settings))));
      sent.add(producer.send(record));
    }
    producer.flush();
    for (var each : sent) each.get();
    return sent.size();
  }

  static Object read(Map<String, Object> settings, String topic) {
    settings.put("isolation.level", "read_committed");
    settings.put("allow.auto.create.topics", false);
    settings.put("fetch.max.wait.ms", 10);
    var messages = new ArrayList<Map<String, Object>>();
    settings.putIfAbsent("key.deserializer", StringDeserializer.class);
    settings.put("value.deserializer", StringDeserializer.class);
    try (var consumer = new KafkaConsumer<Object, String>(settings)) {
      var partitions = consumer.partitionsFor(topic).stream().map(p -> new TopicPartition(topic, p.partition())).toList();
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      var ends = consumer.endOffsets(partitions);
      while (partitions.stream().anyMatch(partition -> consumer.position(partition) < ends.get(partition))) {
        for (var record : consumer.poll(Duration.ofMillis(20))) messages.add(describe(record, charsetOf(settings)));
      }
    }
    return messages;
  }

  static Map<String, Object> describe(ConsumerRecord<Object, String> record, Charset charset) {
    var headers = new HashMap<String, String>();
    for (var header : record.headers()) {
      headers.put(header.key(), header.value() == null ? null : new String(header.value(), charset));
    }
    var message = new HashMap<String, Object>();
    message.put("partition", record.partition());
    message.put("offset", record.offset());
    message.put("timestamp", record.timestamp());
    message.put("key", record.key() == null ? null : record.key().toString());
    message.put("value", record.value());
    message.put("headers", headers);
    return message;
  }
}
