import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.*;
import java.net.http.*;
import java.time.Duration;
import java.util.UUID;

public class Producer {
  public static void main(String[] args) throws InterruptedException {
    // With an id of its own, an event that is sent again is still one event.
    String event = """
        {"id": "%s", "type": "order.shipped", "key": "ord_123", "data": {"shipping_method": "express"}}
        """.formatted(UUID.randomUUID());
    String tenant = URLEncoder.encode(System.getenv("HOOKYARD_TENANT"), UTF_8);
    var request = HttpRequest.newBuilder(URI.create(System.getenv("HOOKYARD_URL") + "/v1/tenants/" + tenant + "/events"))
        .header("Authorization", "Bearer " + System.getenv("HOOKYARD_API_KEY"))
        .header("Content-Type", "application/json")
        .timeout(Duration.ofSeconds(30))
        .POST(HttpRequest.BodyPublishers.ofString(event))
        .build();
    var client = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

    for (int attempt = 0; attempt < 5; attempt++) {
      try {
        var answer = client.send(request, HttpResponse.BodyHandlers.ofString());
        if (answer.statusCode() == 202) {
          System.out.println("Published " + answer.body());
          return;
        }
        if (answer.statusCode() < 500 && answer.statusCode() != 429) throw new IllegalStateException(answer.body());
      } catch (IOException error) {
        System.err.println(error);
      }
      Thread.sleep(1000L << attempt);
    }
    throw new IllegalStateException("Hookyard is away.");
  }
}
