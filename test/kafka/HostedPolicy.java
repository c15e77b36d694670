import java.util.Map;
import java.util.Set;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.AlterConfigPolicy;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** A hosted cluster's rules: messages of at most 8 MiB, and few settings that a topic may choose. */
public class HostedPolicy implements CreateTopicPolicy, AlterConfigPolicy {
  static final Set<String> ALLOWED = Set.of("cleanup.policy", "max.message.bytes", "retention.bytes", "retention.ms");

  public void validate(AlterConfigPolicy.RequestMetadata request) {
    if (request.resource().name().startsWith("__")) return;
    check(request.configs().keySet());
  }

  public void validate(CreateTopicPolicy.RequestMetadata request) {
    if (request.topic().startsWith("__")) return;
    if (Long.parseLong(request.configs().getOrDefault("max.message.bytes", "0")) > 8 << 20)
      throw new PolicyViolationException("max.message.bytes is over the limit");
    check(request.configs().keySet());
  }

  static void check(Set<String> names) {
    for (var name : names)
      if (!ALLOWED.contains(name)) throw new PolicyViolationException(name + " cannot be set");
  }

  public void configure(Map<String, ?> configs) {}

  public void close() {}
}
